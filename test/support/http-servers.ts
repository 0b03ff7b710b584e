import { httpServer } from 'nestjs-jsonrpc-kit/http';
import { AppSetup } from './app';

function onOwnListener(setup: AppSetup): AppSetup {
  const listener = httpServer({ port: 0 });
  return { ...setup, listener, options: { ...setup.options, path: false, transports: [listener] } };
}

/** Every way to serve HTTP, as the set-up of an app. */
export const httpServers: [name: string, (setup: AppSetup) => AppSetup][] = [
  ['express', (setup) => ({ ...setup, platform: 'express' })],
  ['fastify', (setup) => ({ ...setup, platform: 'fastify' })],
  ['httpServer', onOwnListener],
];
