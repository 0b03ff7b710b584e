// All that is used of Nest beyond its documented API stands here. It is the same in 11 and 12.
import {
  ValidationPipe,
  type CanActivate,
  type ExecutionContext,
  type NestInterceptor,
  type PipeTransform,
  type Type,
  type ValidationError,
} from '@nestjs/common';
import type {
  ApplicationConfig,
  ContextId,
  ExternalContextCreator,
  ModulesContainer,
} from '@nestjs/core';
import { MODULE_PATH } from '@nestjs/common/constants.js';
import { RouteParamsFactory } from '@nestjs/core/router/route-params-factory.js';

export {
  CONTROLLER_WATERMARK,
  ENTRY_PROVIDER_WATERMARK,
  EXCEPTION_FILTERS_METADATA,
  GUARDS_METADATA,
  INTERCEPTORS_METADATA,
  METHOD_METADATA,
  PATH_METADATA,
  PIPES_METADATA,
  RESPONSE_PASSTHROUGH_METADATA,
  ROUTE_ARGS_METADATA,
  SCOPE_OPTIONS_METADATA,
} from '@nestjs/common/constants.js';
export { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum.js';
export { REQUEST_CONTEXT_ID } from '@nestjs/core/router/request/request-constants.js';

/** A module in Nest's container. */
export type NestModule = NonNullable<ReturnType<ModulesContainer['get']>>;

/** A provider or a controller in Nest's container. */
export type Wrapper = NonNullable<ReturnType<NestModule['providers']['get']>>;

/** Any method of a class. */
export type Handler = (...args: unknown[]) => unknown;

/** What a parameter decorator records. Only a custom one has a `factory`. */
export interface RouteArg {
  index: number;
  data?: unknown;
  pipes?: (PipeTransform | Type<PipeTransform>)[];
  factory?: (data: unknown, context: ExecutionContext) => unknown;
  schema?: object;
}

interface Creator<T> {
  create(
    instance: object,
    handler: Handler,
    moduleKey: string,
    contextId?: ContextId,
    inquirerId?: string,
  ): T;
}

/** The filters of a method. It returns what the matching filter does, and logs nothing. */
export interface Filters {
  filters: unknown[];
  invokeCustomFilters(exception: unknown, host: ExecutionContext): unknown;
}

/**
 * The parts that `ExternalContextCreator` is made of. Its own `create` joins them in a way that
 * takes a filter's return value for a result, logs expected errors, and ends every stream.
 */
export interface PipelineParts {
  guardsContextCreator: Creator<CanActivate[]>;
  interceptorsContextCreator: Creator<NestInterceptor[]>;
  filtersContextCreator: Creator<Filters>;
  pipesContextCreator: Creator<PipeTransform[]> & {
    createConcreteContext(
      pipes: unknown[],
      contextId?: ContextId,
      inquirerId?: string,
    ): PipeTransform[];
  };
  guardsConsumer: {
    tryActivate(
      guards: CanActivate[],
      args: unknown[],
      instance: object,
      handler: Handler,
      type: 'http',
    ): Promise<boolean>;
    createContext(args: unknown[], instance: object, handler: Handler): ExecutionContext;
  };
  interceptorsConsumer: {
    intercept(
      interceptors: NestInterceptor[],
      args: unknown[],
      instance: object,
      handler: Handler,
      next: () => Promise<unknown>,
      type: 'http',
    ): Promise<unknown>;
  };
}

/** Opens an `ExternalContextCreator`. */
export function partsOf(creator: ExternalContextCreator): PipelineParts {
  return creator as unknown as PipelineParts;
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

/** Whether a pipe is a `ValidationPipe`, or extends it. */
export function isValidationPipe(pipe: PipeTransform): pipe is ValidationPipeFields {
  return pipe instanceof ValidationPipe;
}

/** Whether a `ValidationPipe` behaves as its options say, with no method replaced. */
export function isStockPipe(pipe: ValidationPipeFields): boolean {
  const isUnchanged = Object.keys(pipe).every((key) => !(key in ValidationPipe.prototype));
  return (
    Object.getPrototypeOf(pipe) === ValidationPipe.prototype && isUnchanged && !pipe.expectedType
  );
}
