import type { RpcClientMiddleware } from './seams/call.js';

/** Middleware that logs each call's name, time and outcome. It leaves params and results out. */
export function logCalls(log: (line: string) => void = console.debug): RpcClientMiddleware {
  return async ({ method }, next) => {
    const start = Date.now();
    const report = (outcome: string): void =>
      log(`${JSON.stringify(method)} ${outcome} after ${Date.now() - start} ms`);
    const result = await next().catch((error: unknown) => {
      const { code, name, message } = Object(error) as Partial<Error & { code: number }>;
      // Quoted, since the message is the server's text.
      report(`failed with ${code ?? name} ${JSON.stringify(message)}`);
      throw error;
    });
    report('succeeded');
    return result;
  };
}
