import type { AbstractHttpAdapter } from '@nestjs/core';
import type { IncomingMessage, Server } from 'node:http';
import { Server as NetServer } from 'node:net';
import { HttpConnections } from '../../server/http/http-connections.js';
import type { RpcAppServer } from '../../server/seams/endpoint.js';

/** The app's HTTP server, for a transport that shares it. */
export function appServerOf(
  adapter: AbstractHttpAdapter,
  path?: string,
  pathOfNamespaces?: string,
): RpcAppServer {
  const app = adapter.getInstance<Record<PropertyKey, { prototype?: object } | undefined>>();
  const fastifyKey = Object.getOwnPropertySymbols(app).find(
    ({ description }) => description === 'fastify.Request',
  );
  return {
    server: adapter.getHttpServer() as Server,
    path,
    pathOfNamespaces,
    // An upgrade never reaches the framework, so its own getter is asked, which knows the trusted proxies.
    addressOf(raw: IncomingMessage) {
      const prototype = (fastifyKey ? app[fastifyKey]?.prototype : app.request) ?? null;
      const fields = {
        raw: { value: raw },
        headers: { value: raw.headers },
        socket: { value: raw.socket },
      };
      return (Object.create(prototype, fields) as { ip?: string }).ip ?? raw.socket.remoteAddress;
    },
  };
}

/**
 * Closes the callers' connections just before Nest closes the server, which would cut off requests
 * in transit. No lifecycle hook is late enough: REST routes serve until the last one has run.
 */
export function closeCallersFirst(adapter: AbstractHttpAdapter, timeoutMs: number): void {
  const server: unknown = adapter.getHttpServer();
  if (!(server instanceof NetServer)) return;
  const connections = new HttpConnections();
  connections.watch(server);
  if (adapter.getType() === 'fastify') {
    adapter.getInstance<FastifyHooks>().addHook('onListen', (done) => {
      for (const other of otherServersOf(adapter)) connections.watch(other);
      done();
    });
  }
  const close = adapter.close.bind(adapter) as () => unknown;
  adapter.close = async (): Promise<unknown> => {
    await connections.close(timeoutMs);
    return close();
  };
}

interface FastifyHooks {
  addHook(name: 'onListen', hook: (done: () => void) => void): void;
}

/** On `localhost`, Fastify has a further server for each further address. */
function otherServersOf(adapter: AbstractHttpAdapter): NetServer[] {
  const app = adapter.getInstance<Record<symbol, NetServer[] | undefined>>();
  const key = Object.getOwnPropertySymbols(app).find(
    ({ description }) => description === 'fastify.serverBindings',
  );
  return (key && app[key]) ?? [];
}
