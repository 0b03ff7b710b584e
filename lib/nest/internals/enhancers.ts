// How Nest finds and runs a method's guards, interceptors, pipes and filters.
import type {
  CanActivate,
  ExecutionContext,
  NestInterceptor,
  PipeTransform,
  Type,
} from '@nestjs/common';
import type { ContextId, ExternalContextCreator } from '@nestjs/core';
import { requireMembers, type Shape } from './missing-internal.js';
import { idOf, keyOfModule, type NestModule, type Wrapper } from './container.js';
import { bindFilters } from './decorator-metadata.js';
import type { Opaque } from './opaque.js';

/** Any method of a class. */
export type Handler = (...args: unknown[]) => unknown;

/** The exception filters of a method. */
export type Filters = Opaque<'Filters'>;

/** One of a method's `Filters`. */
export type Filter = Opaque<'Filter'>;

/** The global, class and method enhancers of a method. */
export interface Enhancers {
  guards: CanActivate[];
  interceptors: NestInterceptor[];
  filters: Filters;
  pipes: PipeTransform[];
}

interface FilterEntry {
  /** The classes in its `@Catch()`. */
  exceptionMetatypes: Type[];
  func(exception: unknown, host: ExecutionContext): unknown;
}

interface ExceptionsHandler {
  filters: Filter[];
  invokeCustomFilters(exception: unknown, host: ExecutionContext): unknown;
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

/**
 * The parts that `ExternalContextCreator` is made of. Its own `create` joins them in a way that
 * takes a filter's return value for a result, logs expected errors, and ends every stream.
 */
interface PipelineParts {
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

const PARTS: Record<keyof PipelineParts, Shape> = {
  guardsContextCreator: { create: 'function' },
  interceptorsContextCreator: { create: 'function' },
  filtersContextCreator: { create: 'function' },
  pipesContextCreator: { create: 'function', createConcreteContext: 'function' },
  guardsConsumer: { tryActivate: 'function', createContext: 'function' },
  interceptorsConsumer: { intercept: 'function' },
};

const partsOf = (creator: ExternalContextCreator) => creator as unknown as PipelineParts;
const handlerOf = (filters: Filters) => filters as unknown as ExceptionsHandler;
const entryOf = (filter: Filter) => filter as unknown as FilterEntry;

/** Throws unless the app's own objects have every member that this file uses. */
export function checkEnhancerInternals(creator: ExternalContextCreator): void {
  const parts = partsOf(creator);
  for (const [name, shape] of Object.entries(PARTS)) {
    requireMembers('ExternalContextCreator', parts, { [name]: 'object' });
    requireMembers(`ExternalContextCreator.${name}`, parts[name as keyof PipelineParts], shape);
  }
  // The app may have no filter, so one is bound to a handler that is never called.
  const probe = (): void => undefined;
  bindFilters(probe, [{ catch: () => undefined }]);
  const handler = handlerOf(parts.filtersContextCreator.create({}, probe, ''));
  requireMembers('ExternalExceptionsHandler', handler, {
    filters: 'object',
    invokeCustomFilters: 'function',
  });
  requireMembers('ExceptionFilterMetadata', handler.filters[0], {
    exceptionMetatypes: 'object',
    func: 'function',
  });
}

/** One method of one instance, as Nest's enhancers are given it. */
export class EnhancedMethod {
  readonly #parts: PipelineParts;

  constructor(
    creator: ExternalContextCreator,
    private readonly provider: { module: NestModule; wrapper: Wrapper },
    private readonly instance: object,
    private readonly handler: Handler,
    private readonly contextId: ContextId | undefined,
  ) {
    this.#parts = partsOf(creator);
  }

  /** Its enhancers, in the order that they run in. */
  findEnhancers(): Enhancers {
    const { module, wrapper } = this.provider;
    const scope = [
      this.instance,
      this.handler,
      keyOfModule(module),
      this.contextId,
      idOf(wrapper),
    ] as const;
    return {
      guards: this.#parts.guardsContextCreator.create(...scope),
      interceptors: this.#parts.interceptorsContextCreator.create(...scope),
      filters: this.#parts.filtersContextCreator.create(...scope),
      pipes: this.#parts.pipesContextCreator.create(...scope),
    };
  }

  /** The instances of a parameter's pipes, which may be given as classes. */
  instantiatePipes(pipes: unknown[]): PipeTransform[] {
    return this.#parts.pipesContextCreator.createConcreteContext(
      pipes,
      this.contextId,
      idOf(this.provider.wrapper),
    );
  }

  /** What a filter or a custom decorator is given. */
  executionContext(args: unknown[]): ExecutionContext {
    return this.#parts.guardsConsumer.createContext(args, this.instance, this.handler);
  }

  /** Whether all guards let the call through. */
  runGuards(guards: CanActivate[], args: unknown[]): Promise<boolean> {
    return this.#parts.guardsConsumer.tryActivate(
      guards,
      args,
      this.instance,
      this.handler,
      'http',
    );
  }

  /** Runs the interceptors around `next`. */
  runInterceptors(
    interceptors: NestInterceptor[],
    args: unknown[],
    next: () => Promise<unknown>,
  ): Promise<unknown> {
    return this.#parts.interceptorsConsumer.intercept(
      interceptors,
      args,
      this.instance,
      this.handler,
      next,
      'http',
    );
  }
}

/** The filters, in the order that Nest tries them. */
export function listFilters(filters: Filters): readonly Filter[] {
  return handlerOf(filters).filters;
}

/** Returns what the matching filter does, and logs nothing. */
export function runMatchingFilter(
  filters: Filters,
  error: unknown,
  host: ExecutionContext,
): unknown {
  return handlerOf(filters).invokeCustomFilters(error, host);
}

/** Returns what this filter does, whether it matches or not. */
export function runFilter(filter: Filter, error: unknown, host: ExecutionContext): unknown {
  return entryOf(filter).func(error, host);
}

/** Whether a filter's `@Catch()` matches. */
export function catches(filter: Filter, error: unknown): boolean {
  const types = entryOf(filter).exceptionMetatypes;
  return types.length === 0 || types.some((type) => error instanceof type);
}
