import { RequestMethod } from '@nestjs/common';
import type { AbstractHttpAdapter, ApplicationConfig } from '@nestjs/core';
import type { Endpoint } from '../server/endpoint.js';
import { tidyPath } from '../server/settings.js';
import { appServerOf, closeCallersFirst } from './app-server.js';
import { mountOnExpress, type ExpressApp } from './mount-express.js';
import { mountOnFastify, type FastifyApp } from './mount-fastify.js';

/**
 * Puts the endpoints on the app's HTTP server. They are no Nest controllers: as one, global guards
 * and interceptors would run once more, around the whole message.
 */
export function mount(
  endpoints: readonly Endpoint[],
  adapter: AbstractHttpAdapter,
  config: ApplicationConfig,
): void {
  const mounts = endpoints.flatMap((endpoint) => {
    const { path } = endpoint.settings;
    endpoint.appServer = path
      ? appServerOf(adapter, servedPath(path, false, config), servedPath(path, true, config))
      : appServerOf(adapter);
    if (!path) return [];

    return [false, true].map((isBelow) => ({
      handler: endpoint.http,
      isBelow,
      base: servedPath(path, isBelow, config),
    }));
  });
  if (mounts.length > 0)
    closeCallersFirst(
      adapter,
      Math.max(...endpoints.map(({ limits }) => limits.shutdownTimeoutMs)),
    );
  // Longest first, or `/rpc/*` would take the calls to an endpoint at `/rpc/admin`.
  for (const { handler, base, isBelow } of mounts.sort((a, b) => b.base.length - a.base.length)) {
    const type = adapter.getType();
    if (type === 'express')
      mountOnExpress(adapter.getInstance<ExpressApp>(), handler, base, isBelow);
    else if (type === 'fastify')
      mountOnFastify(adapter.getInstance<FastifyApp>(), handler, base, isBelow);
    else
      throw new Error(
        `JsonRpcModule cannot mount on "${type}". Use Express or Fastify, or "path: false" with httpServer().`,
      );
  }
}

/**
 * The path under the global prefix, unless the app excludes it. The paths below are decided by
 * themselves: outside the prefix, only excluded paths get the app's `forRoutes('*')` middleware.
 */
function servedPath(path: string, isBelow: boolean, config: ApplicationConfig): string {
  const probes = isBelow ? [tidyPath(`${path}/a`), tidyPath(`${path}/a/b`)] : [path];
  const isExcluded = config
    .getGlobalPrefixOptions()
    .exclude?.some(
      ({ pathRegex, requestMethod }) =>
        [RequestMethod.POST, RequestMethod.ALL, -1].includes(requestMethod) &&
        probes.every((probe) => pathRegex.test(probe)),
    );
  return isExcluded ? path : tidyPath(`${config.getGlobalPrefix()}/${path}`);
}
