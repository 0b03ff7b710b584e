// The app's global prefix and global enhancers.
import { RequestMethod, type PipeTransform } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import type { Wrapper } from './container.js';
import { requireMembers } from './missing-internal.js';
import type { Opaque } from './opaque.js';

/** What `@Inject(ApplicationConfig)` gives. */
export type AppConfig = Opaque<'AppConfig'>;

const open = (config: AppConfig) => config as unknown as ApplicationConfig;

/** Throws unless the app's own objects have every member that this file uses. */
export function checkConfigInternals(config: AppConfig): void {
  requireMembers('ApplicationConfig', config, {
    getGlobalPrefix: 'function',
    getGlobalPrefixOptions: 'function',
    getGlobalPipes: 'function',
    getGlobalRequestGuards: 'function',
    getGlobalRequestInterceptors: 'function',
    getGlobalRequestPipes: 'function',
  });
  for (const route of open(config).getGlobalPrefixOptions().exclude ?? [])
    requireMembers('ExcludeRouteMetadata', route, {
      pathRegex: 'object',
      requestMethod: 'present',
    });
}

/** What `app.setGlobalPrefix` was given, or an empty text. */
export function globalPrefixOf(config: AppConfig): string {
  return open(config).getGlobalPrefix();
}

/** Whether one entry of the global prefix's `exclude` covers a POST to each of these paths. */
export function isExcludedFromPrefix(config: AppConfig, paths: readonly string[]): boolean {
  const excluded = open(config).getGlobalPrefixOptions().exclude ?? [];
  return excluded.some(
    ({ pathRegex, requestMethod }) =>
      [RequestMethod.POST, RequestMethod.ALL, -1].includes(requestMethod) &&
      paths.every((path) => pathRegex.test(path)),
  );
}

/** The global pipes: instances, and the classes of the scoped ones. */
export function globalPipesOf(config: AppConfig): unknown[] {
  const shared: PipeTransform[] = open(config).getGlobalPipes();
  const scoped = open(config).getGlobalRequestPipes();
  return [...shared, ...scoped.map(({ metatype }) => metatype)];
}

/** The global guards, interceptors and pipes that are built for each request. */
export function scopedGlobalEnhancersOf(config: AppConfig): Wrapper[] {
  return [
    ...open(config).getGlobalRequestGuards(),
    ...open(config).getGlobalRequestInterceptors(),
    ...open(config).getGlobalRequestPipes(),
  ] as unknown as Wrapper[];
}
