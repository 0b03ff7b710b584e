// All that is used of Nest beyond its documented API stands in this folder, and is the same in 11
// and 12. Each file checks what it uses: Nest's exports when it loads, the app's objects from here,
// and a `ValidationPipe` when it first meets one.
import type { ExternalContextCreator } from '@nestjs/core';
import { checkConfigInternals, type AppConfig } from './app-config.js';
import { checkContainerInternals, type Modules } from './container.js';
import { checkEnhancerInternals } from './enhancers.js';
import { checkRouteArgInternals } from './route-args.js';

/** Throws unless the app's own objects have every internal member that is used of them. */
export function checkInternals(
  creator: ExternalContextCreator,
  config: AppConfig,
  modules: Modules,
): void {
  checkEnhancerInternals(creator);
  checkConfigInternals(config);
  checkContainerInternals(modules);
  checkRouteArgInternals();
}
