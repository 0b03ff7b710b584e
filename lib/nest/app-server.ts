import type { AbstractHttpAdapter } from '@nestjs/core';
import type { IncomingMessage, Server } from 'node:http';
import type { RpcAppServer } from '../server/seams.js';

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
