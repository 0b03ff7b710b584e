import {
  INestApplication,
  LoggerService,
  ModuleMetadata,
  NestApplicationOptions,
} from '@nestjs/common';
import { AbstractHttpAdapter } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { Socket } from 'node:net';
import { JsonRpcModule, JsonRpcOptions, RpcServer } from 'nestjs-jsonrpc-kit';

export const platforms = ['express', 'fastify'] as const;
export type Platform = (typeof platforms)[number];

export interface AppSetup extends ModuleMetadata {
  platform?: Platform;
  /** In place of the platform's plain one. */
  adapter?: AbstractHttpAdapter;
  /** Options of `forRoot`; `null` when `imports` brings the module. */
  options?: JsonRpcOptions | null;
  appOptions?: NestApplicationOptions;
  /** What `main.ts` would do before it listens. */
  configure?: (app: INestApplication) => unknown;
  /** A listener among the transports, to talk to in place of the app's own server. */
  listener?: { address(): unknown };
  /** Where `post`, `call` and `batch` go. */
  path?: string;
}

type Headers = Record<string, string>;
export type TestApp = Awaited<ReturnType<typeof startApp>>;

/** Starts a real app on a free loopback port. Its warnings and errors go to `logs`, the rest to `notes`. */
export async function startApp(setup: AppSetup = {}) {
  const {
    platform = 'express',
    adapter,
    listener,
    options = {},
    appOptions,
    configure,
    path = '/rpc',
    ...metadata
  } = setup;
  const logs: { level: string; text: string }[] = [];
  const record =
    (level: string) =>
    (...parts: unknown[]) =>
      void logs.push({ level, text: parts.filter(Boolean).map(String).join('\n') });
  const notes: string[] = [];
  const logger: LoggerService = {
    log: (text) => notes.push(text),
    warn: record('warn'),
    error: record('error'),
  };
  const module = await Test.createTestingModule({
    ...metadata,
    imports: [...(options ? [JsonRpcModule.forRoot(options)] : []), ...(metadata.imports ?? [])],
  })
    .setLogger(logger)
    .compile();

  const app = module.createNestApplication(
    adapter ?? (platform === 'express' ? new ExpressAdapter() : new FastifyAdapter()),
    { logger, ...appOptions },
  );
  await configure?.(app);
  // After an abort, fetch opens a spare connection, and Node's close() waits for one that never spoke.
  const sockets = new Set<Socket>();
  app
    .getHttpServer()
    .on('connection', (socket: Socket) =>
      sockets.add(socket.on('close', () => sockets.delete(socket))),
    );
  const dropSilent = () => sockets.forEach((socket) => socket.bytesRead === 0 && socket.destroy());
  await app.listen(0, '127.0.0.1');
  const origin = listener ? `http://127.0.0.1:${portOf(listener)}` : await app.getUrl();
  const url = origin + path;

  /** Posts text or bytes as they are, and anything else as JSON. */
  async function post(body: unknown, headers: Headers = {}, to = path) {
    const response = await fetch(origin + to, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body:
        typeof body === 'string' || ArrayBuffer.isView(body) ? (body as any) : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = text && response.headers.get('content-type')?.includes('json');
    return {
      status: response.status,
      headers: response.headers,
      text,
      body: isJson ? JSON.parse(text) : undefined,
    };
  }

  return {
    app,
    origin,
    url,
    logs,
    notes,
    server: app.get(RpcServer),
    post,
    /** One call, with id 1. Resolves with the reply object. */
    call: async (method: string, params?: unknown, headers?: Headers) =>
      (await post(request(method, params), headers)).body,
    /** A batch, with ids from 1. Resolves with the array of replies. */
    batch: async (calls: [method: string, params?: unknown][], headers?: Headers): Promise<any[]> =>
      (
        await post(
          calls.map(([method, params], index) => request(method, params, index + 1)),
          headers,
        )
      ).body,
    close() {
      const timer = setInterval(dropSilent, 200);
      return app.close().finally(() => clearInterval(timer));
    },
  };
}

export const portOf = (listener: { address(): unknown }) =>
  (listener.address() as { port: number }).port;

export function request(method: string, params?: unknown, id: unknown = 1) {
  return { jsonrpc: '2.0', method, params, id };
}

/** An app for the tests of the enclosing `describe`. */
export function useApp(setup: AppSetup | (() => AppSetup)): TestApp {
  const app = {} as TestApp;
  beforeAll(
    async () =>
      void Object.assign(app, await startApp(typeof setup === 'function' ? setup() : setup)),
  );
  beforeEach(() => void app.logs?.splice(0));
  afterAll(() => app.close?.());
  return app;
}

/** Runs one test with an app of its own. */
export async function withApp(setup: AppSetup, test: (app: TestApp) => unknown) {
  const app = await startApp(setup);
  try {
    await test(app);
  } finally {
    await app.close();
  }
}

/** The message that stops the boot. */
export async function bootError(setup: AppSetup): Promise<string> {
  let app: TestApp;
  try {
    app = await startApp(setup);
  } catch (error) {
    return (error as Error).message;
  }
  await app.close();
  throw new Error('The app started.');
}
