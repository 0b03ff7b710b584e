// What Nest's class and method decorators record.
import type { RequestMethod, ScopeOptions, Type } from '@nestjs/common';
// A whole module: a missing name would be a bare SyntaxError in ESM, and `undefined` in CommonJS.
import * as constants from '@nestjs/common/constants.js';
import { requireMembers } from './missing-internal.js';

function constant(name: keyof typeof constants): string {
  requireMembers('@nestjs/common/constants', constants, { [name]: 'string' });
  return constants[name] as string;
}

const MODULE_PATH = constant('MODULE_PATH');
const CONTROLLER_WATERMARK = constant('CONTROLLER_WATERMARK');
const ENTRY_PROVIDER_WATERMARK = constant('ENTRY_PROVIDER_WATERMARK');
const EXCEPTION_FILTERS_METADATA = constant('EXCEPTION_FILTERS_METADATA');
const GUARDS_METADATA = constant('GUARDS_METADATA');
const INTERCEPTORS_METADATA = constant('INTERCEPTORS_METADATA');
const METHOD_METADATA = constant('METHOD_METADATA');
const PATH_METADATA = constant('PATH_METADATA');
const PIPES_METADATA = constant('PIPES_METADATA');
const RESPONSE_PASSTHROUGH_METADATA = constant('RESPONSE_PASSTHROUGH_METADATA');
const ROUTE_ARGS_METADATA = constant('ROUTE_ARGS_METADATA');
const SCOPE_OPTIONS_METADATA = constant('SCOPE_OPTIONS_METADATA');

const ENHANCER_KEYS = [
  GUARDS_METADATA,
  INTERCEPTORS_METADATA,
  PIPES_METADATA,
  EXCEPTION_FILTERS_METADATA,
];

/** Lets a class stand in `providers` or in `controllers`, and be treated as a controller in both. */
export function markAsEntryPoint(type: object): void {
  // Without this mark, Nest silently skips request-scoped global guards.
  Reflect.defineMetadata(ENTRY_PROVIDER_WATERMARK, true, type);
  // Nest wants a path of every class in `controllers`, even of one without routes.
  if (!hasPath(type)) Reflect.defineMetadata(PATH_METADATA, '/', type);
}

/** The scope that `@Injectable` or `@Controller` gave a class. */
export function scopeOptionsOf(type: object): ScopeOptions | undefined {
  return Reflect.getMetadata(SCOPE_OPTIONS_METADATA, type) as ScopeOptions | undefined;
}

/** Whether a class has `@Controller`. */
export function isRestController(type: Type): boolean {
  return Boolean(Reflect.getMetadata(CONTROLLER_WATERMARK, type));
}

/** Whether a class or a handler has a REST path. */
export function hasPath(target: object): boolean {
  return Reflect.hasMetadata(PATH_METADATA, target);
}

/** The REST paths of a class or a handler, or one empty path. */
export function pathsOf(target: object): string[] {
  const paths = Reflect.getMetadata(PATH_METADATA, target) as string | string[] | undefined;
  return [paths ?? ''].flat();
}

/** The HTTP method of a handler that has `@Get()` or its like. */
export function requestMethodOf(handler: object): RequestMethod | undefined {
  return Reflect.getMetadata(METHOD_METADATA, handler) as RequestMethod | undefined;
}

/** The path that `RouterModule` gave a module in this app. */
export function routerPathOf(module: Type, applicationId: string): string {
  const path: unknown =
    Reflect.getMetadata(MODULE_PATH + applicationId, module) ??
    Reflect.getMetadata(MODULE_PATH, module);
  return typeof path === 'string' ? path : '';
}

/** Whether a method has `@Res({ passthrough: true })`. */
export function passesResponseThrough(type: Type, key: string): boolean {
  return Boolean(Reflect.getMetadata(RESPONSE_PASSTHROUGH_METADATA, type, key));
}

/** What a method's parameter decorators recorded. `route-args.ts` reads it. */
export function routeArgsOf(type: object, key: string): unknown {
  return Reflect.getOwnMetadata(ROUTE_ARGS_METADATA, type, key);
}

/** The guards, interceptors, pipes and filters on a class or a handler, as instances or classes. */
export function enhancersOn(target: object): unknown[] {
  return (Reflect.getMetadataKeys(target) as string[])
    .filter((key) => ENHANCER_KEYS.includes(key))
    .flatMap((key) => Reflect.getMetadata(key, target) as unknown[]);
}

/** The pipes on a class or a handler, as instances or classes. */
export function pipesOn(target: object): unknown[] {
  return (Reflect.getMetadata(PIPES_METADATA, target) as unknown[] | undefined) ?? [];
}

/** Binds filters to a function, as `@UseFilters` does to a method. */
export function bindFilters(handler: object, filters: object[]): void {
  Reflect.defineMetadata(EXCEPTION_FILTERS_METADATA, filters, handler);
}
