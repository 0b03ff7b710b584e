import type { AbstractHttpAdapter } from '@nestjs/core';
import type { Endpoint } from '../../server/endpoint.js';
import { RouteTarget, type HttpTarget } from '../../server/http/http-target.js';
import { tidyPath } from '../../server/settings/settings.js';
import { globalPrefixOf, isExcludedFromPrefix, type AppConfig } from '../internals/app-config.js';
import { appServerOf, closeCallersFirst } from './app-server.js';
import { mountOnExpress, type ExpressApp } from './mount-express.js';
import { mountOnFastify, type FastifyApp } from './mount-fastify.js';

interface Mount {
  handler: HttpTarget;
  base: string;
  /** It takes the paths below `base`, and not `base` itself. */
  isBelow: boolean;
}

/**
 * Puts the endpoints on the app's HTTP server. They are no Nest controllers: as one, global guards
 * and interceptors would run once more, around the whole message.
 */
export function mount(
  endpoints: readonly Endpoint[],
  adapter: AbstractHttpAdapter,
  config: AppConfig,
): void {
  for (const endpoint of endpoints) {
    const { path } = endpoint.settings;
    endpoint.appServer = path
      ? appServerOf(adapter, servedPath(path, false, config), servedPath(path, true, config))
      : appServerOf(adapter);
  }
  const mounts = endpoints.flatMap((endpoint) => mountsOf(endpoint, config));
  const bases = mounts.filter(({ isBelow }) => !isBelow).map(({ base }) => base.toLowerCase());
  const doubled = bases.find((base, index) => bases.indexOf(base) !== index);
  if (doubled) throw new Error(`JsonRpcModule: two routes have the path ${doubled}. Change one.`);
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

function mountsOf({ settings, http, core, features }: Endpoint, config: AppConfig): Mount[] {
  const at = (path: string, handler: HttpTarget, isBelow: boolean): Mount => ({
    handler,
    isBelow,
    base: servedPath(path, isBelow, config),
  });
  const beside = features.routes.map((route) => {
    const placed = at(route.path, new RouteTarget(core, route), false);
    return route.isAtRoot ? { ...placed, base: route.path } : placed;
  });
  if (!settings.path) return beside;
  return [at(settings.path, http, false), at(settings.path, http, true), ...beside];
}

/**
 * The path under the global prefix, unless the app excludes it. The paths below are decided by
 * themselves: outside the prefix, only excluded paths get the app's `forRoutes('*')` middleware.
 */
function servedPath(path: string, isBelow: boolean, config: AppConfig): string {
  const probes = isBelow ? [tidyPath(`${path}/a`), tidyPath(`${path}/a/b`)] : [path];
  if (isExcludedFromPrefix(config, probes)) return path;
  return tidyPath(`${globalPrefixOf(config)}/${path}`);
}
