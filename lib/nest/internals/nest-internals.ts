// All that is used of Nest beyond its documented API stands here. It is the same in 11 and 12.
import {
  ValidationPipe,
  type ExecutionContext,
  type PipeTransform,
  type Type,
  type ValidationError,
} from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
// Whole modules: a missing name would be a bare SyntaxError in ESM, and `undefined` in CommonJS.
import * as constants from '@nestjs/common/constants.js';
import * as paramtypes from '@nestjs/common/enums/route-paramtypes.enum.js';
import * as requestConstants from '@nestjs/core/router/request/request-constants.js';
import * as paramsFactory from '@nestjs/core/router/route-params-factory.js';
import { requireMembers, type Shape } from './missing-internal.js';

function constant(name: keyof typeof constants): string {
  requireMembers('@nestjs/common/constants', constants, { [name]: 'string' });
  return constants[name] as string;
}

const MODULE_PATH = constant('MODULE_PATH');
export const CONTROLLER_WATERMARK = constant('CONTROLLER_WATERMARK');
export const ENTRY_PROVIDER_WATERMARK = constant('ENTRY_PROVIDER_WATERMARK');
export const EXCEPTION_FILTERS_METADATA = constant('EXCEPTION_FILTERS_METADATA');
export const GUARDS_METADATA = constant('GUARDS_METADATA');
export const INTERCEPTORS_METADATA = constant('INTERCEPTORS_METADATA');
export const METHOD_METADATA = constant('METHOD_METADATA');
export const PATH_METADATA = constant('PATH_METADATA');
export const PIPES_METADATA = constant('PIPES_METADATA');
export const RESPONSE_PASSTHROUGH_METADATA = constant('RESPONSE_PASSTHROUGH_METADATA');
export const ROUTE_ARGS_METADATA = constant('ROUTE_ARGS_METADATA');
export const SCOPE_OPTIONS_METADATA = constant('SCOPE_OPTIONS_METADATA');

requireMembers('@nestjs/common/enums/route-paramtypes.enum', paramtypes, {
  RouteParamtypes: 'object',
});
export const { RouteParamtypes } = paramtypes;
export type RouteParamtypes = paramtypes.RouteParamtypes;
requireMembers('RouteParamtypes', RouteParamtypes, {
  BODY: 'number',
  PARAM: 'number',
  QUERY: 'number',
  RESPONSE: 'number',
});

requireMembers('@nestjs/core/router/request/request-constants', requestConstants, {
  REQUEST_CONTEXT_ID: 'symbol',
});
export const REQUEST_CONTEXT_ID: typeof requestConstants.REQUEST_CONTEXT_ID =
  requestConstants.REQUEST_CONTEXT_ID;

requireMembers('@nestjs/core/router/route-params-factory', paramsFactory, {
  RouteParamsFactory: 'function',
});
const { RouteParamsFactory } = paramsFactory;
requireMembers('RouteParamsFactory', RouteParamsFactory.prototype, {
  exchangeKeyForValue: 'function',
});

/** A module in Nest's container. */
export type NestModule = NonNullable<ReturnType<ModulesContainer['get']>>;

/** A provider or a controller in Nest's container. */
export type Wrapper = NonNullable<ReturnType<NestModule['providers']['get']>>;

/** Up to 11.2.7 and 12.1.3, Nest swaps each wrapper for a copy at boot, so identity cannot tell. */
export function isSameProvider(a: Wrapper, b: Wrapper): boolean {
  return a.token === b.token && a.host === b.host;
}

/** What a parameter decorator records. Only a custom one has a `factory`. */
export interface RouteArg {
  index: number;
  data?: unknown;
  pipes?: (PipeTransform | Type<PipeTransform>)[];
  factory?: (data: unknown, context: ExecutionContext) => unknown;
  schema?: object;
}

/** Throws unless the app's own objects have every internal member that is used of them. */
export function checkInternals(config: ApplicationConfig, modules: ModulesContainer): void {
  requireMembers('ApplicationConfig', config, {
    getGlobalPrefix: 'function',
    getGlobalPrefixOptions: 'function',
    getGlobalRequestGuards: 'function',
    getGlobalRequestInterceptors: 'function',
    getGlobalRequestPipes: 'function',
  });
  requireMembers('ModulesContainer', modules, { applicationId: 'string' });
  const [module] = modules.values();
  requireMembers('Module', module, {
    token: 'string',
    metatype: 'function',
    distance: 'number',
    providers: 'object',
    controllers: 'object',
    injectables: 'object',
    hasProvider: 'function',
    getProviderByKey: 'function',
  });
  const [wrapper] = module?.providers.values() ?? [];
  requireMembers('InstanceWrapper', wrapper, {
    id: 'string',
    token: 'present',
    host: 'object',
    metatype: 'present',
    instance: 'present',
    isAlias: 'present',
    isNotMetatype: 'present',
    isTransient: 'boolean',
    isDependencyTreeStatic: 'function',
    isDependencyTreeDurable: 'function',
    getEnhancersMetadata: 'function',
  });
}

/** The path that `RouterModule` puts before a module's routes. */
export function modulePathOf(
  { metatype }: NestModule,
  { applicationId }: ModulesContainer,
): string {
  const path: unknown =
    Reflect.getMetadata(MODULE_PATH + applicationId, metatype) ??
    Reflect.getMetadata(MODULE_PATH, metatype);
  return typeof path === 'string' ? path : '';
}

/** Reads the value of one of Nest's own parameter decorators, such as `@Headers()`. */
export function routeParamReader(
  config: ApplicationConfig,
): (type: number, data: unknown, args: unknown[]) => unknown {
  const factory = Reflect.construct(RouteParamsFactory, [config]) as {
    exchangeKeyForValue(type: number, data: unknown, args: object): unknown;
  };
  return (type, data, [req, res, next]) =>
    factory.exchangeKeyForValue(type, data, { req, res, next });
}

/** The protected members of a `ValidationPipe`. */
export interface ValidationPipeFields extends PipeTransform {
  isTransformEnabled: boolean;
  isDetailedOutputDisabled?: boolean;
  validatorOptions: object;
  transformOptions?: object;
  expectedType?: unknown;
  exceptionFactory: (errors: ValidationError[]) => unknown;
}

const PIPE_FIELDS: Shape = {
  validatorOptions: 'object',
  isTransformEnabled: 'present',
  isDetailedOutputDisabled: 'present',
  transformOptions: 'present',
  expectedType: 'present',
  exceptionFactory: 'function',
};
const checkedPipes = new WeakSet<object>();

/** Whether a pipe is a `ValidationPipe`, or extends it. Throws if its options cannot be read. */
export function isValidationPipe(pipe: PipeTransform): pipe is ValidationPipeFields {
  if (!(pipe instanceof ValidationPipe)) return false;
  if (checkedPipes.has(pipe)) return true;
  // At boot a request-scoped pipe is hollow: its constructor has not run. A pipe made only to be
  // checked is no way out, as it would replace the `validatorPackage` of all others.
  if (Object.keys(pipe).length > 0) requireMembers('ValidationPipe', pipe, PIPE_FIELDS);
  checkedPipes.add(pipe);
  return true;
}
