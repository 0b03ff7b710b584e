import { ForbiddenException, type CanActivate, type NestInterceptor } from '@nestjs/common';
import type { ContextId, ExternalContextCreator } from '@nestjs/core';
import { AsyncResource } from 'node:async_hooks';
import { catchError, isObservable } from 'rxjs';
import type { Failures } from '../../server/dispatch/failures.js';
import { andThen, type MaybeAsync } from '../../support/maybe-async.js';
import { argumentsResolver, type ArgumentTools } from '../arguments/arguments.js';
import type { Definition } from '../discovery/definition.js';
import { applyFilters } from '../errors/filters.js';
import { statusFor } from '../errors/http-errors.js';
import { behindFace, faceOf } from '../errors/http-face.js';
import type { Invocation } from './invocation.js';
import {
  EnhancedMethod,
  listFilters,
  type Enhancers,
  type Filters,
  type Handler,
} from '../internals/enhancers.js';
import { withPipeBody } from '../errors/params-errors.js';
import {
  dropUnused,
  toResult,
  watching,
  whenWritten,
  withSafeTeardown,
  writtenError,
} from './results.js';
import { subscribe } from './subscribe.js';

/** What every pipeline of an endpoint shares. */
export interface PipelineTools {
  creator: ExternalContextCreator;
  readRouteParam: ArgumentTools['readRouteParam'];
  failures: Failures;
  /** Given at boot, when the global enhancers stand still. */
  known?: KnownEnhancers | undefined;
}

/** For each provider, the enhancers that all its methods without metadata share. */
export type KnownEnhancers = Map<object, Enhancers>;

/** Runs one method of one instance under its enhancers, in Nest's order. */
export class Pipeline {
  /** The global, class and method pipes. */
  readonly pipes: ArgumentTools['pipes'];
  readonly #handler: Handler;
  readonly #method: EnhancedMethod;
  readonly #guards: CanActivate[];
  readonly #interceptors: NestInterceptor[];
  readonly #filters: Filters;
  readonly #isEnhanced: boolean;
  readonly #resolveArguments: (invocation: Invocation) => MaybeAsync<unknown[]>;

  constructor(
    private readonly definition: Definition,
    private readonly tools: PipelineTools,
    private readonly instance: object,
    contextId?: ContextId,
  ) {
    const { wrapper } = definition;
    const handler = definition.handlerOf(instance);
    const method = new EnhancedMethod(tools.creator, definition, instance, handler, contextId);
    this.#handler = handler;
    this.#method = method;
    // Nest also reads what a handler inherits, as a wrapper does from the method that it wraps.
    const known =
      !contextId && Reflect.getMetadataKeys(handler).length === 0 ? tools.known : undefined;
    const enhancers = known?.get(wrapper) ?? method.findEnhancers();
    known?.set(wrapper, enhancers);
    this.#guards = enhancers.guards;
    this.#interceptors = enhancers.interceptors;
    this.#filters = enhancers.filters;
    this.pipes = enhancers.pipes;
    this.#isEnhanced =
      this.#guards.length > 0 || this.#interceptors.length > 0 || definition.info.isSubscription;
    this.#resolveArguments = argumentsResolver(definition, {
      pipes: this.pipes,
      instantiate: (pipes) => method.instantiatePipes(pipes),
      executionContext: (args) => method.executionContext(args),
      readRouteParam: tools.readRouteParam,
    });
  }

  /** Returns the result, or a promise of it only if something has to be waited for. */
  run(invocation: Invocation): unknown {
    if (this.#isEnhanced) {
      // A scope of its own, or a store that a guard enters would leak into the batch's next call.
      return new AsyncResource('rpc-call').runInAsyncScope(this.#enhanced, this, invocation);
    }
    let result: unknown;
    try {
      result = toResult(this.#callHandler(invocation), invocation.call);
    } catch (thrown) {
      return this.recover(thrown, invocation);
    }
    return result instanceof Promise
      ? this.#settle(result, invocation)
      : succeed(result, invocation);
  }

  /** Fails the call, after its filters have had their say. */
  recover(failure: unknown, invocation: Invocation): Promise<never> {
    // A handler that awaits its piped stream learns only that the stream was closed.
    const thrown = invocation.response?.refusal ?? behindFace(failure);
    if (listFilters(this.#filters).length === 0) fail(withPipeBody(thrown), invocation);
    const host = this.#method.executionContext(invocation.args);
    return applyFilters(thrown, this.#filters, host, invocation, this.tools.failures).catch(
      (error) => fail(error, invocation),
    );
  }

  #settle(result: Promise<unknown>, invocation: Invocation): Promise<unknown> {
    return result.then(
      (value) => succeedInTurn(value, invocation),
      (thrown) => this.recover(thrown, invocation),
    );
  }

  // One function, since each further promise costs a guarded batch a few percent.
  async #enhanced(invocation: Invocation): Promise<unknown> {
    let result: unknown;
    try {
      const { args, call } = invocation;
      const response = args[1];
      const isAllowed = await this.#method.runGuards(this.#guards, args);
      // A guard may refuse by writing the reply itself.
      if (response.headersSent && response.statusCode >= 400) throw writtenError(response);
      if (response.refusal) throw response.refusal;
      if (!isAllowed) throw new ForbiddenException('Forbidden resource');
      if (this.definition.info.isSubscription) {
        result = await this.#subscribe(invocation);
      } else if (this.#interceptors.length === 0) {
        result = await toResult(this.#callHandler(invocation), call);
      } else {
        const next = (): Promise<unknown> => this.#behindInterceptors(invocation);
        result = await toResult(
          await this.#method.runInterceptors(this.#interceptors, args, next),
          call,
          true,
        );
      }
    } catch (thrown) {
      return this.recover(thrown, invocation);
    }
    return succeedInTurn(result, invocation);
  }

  /** What the last interceptor's `next.handle()` runs. */
  async #behindInterceptors(invocation: Invocation): Promise<unknown> {
    try {
      const returned = await this.#callHandler(invocation);
      return withFaces(watching(withSafeTeardown(returned), invocation.call));
    } catch (thrown) {
      throw faceOf(thrown);
    }
  }

  #subscribe(invocation: Invocation): Promise<string> {
    const hasInterceptors = this.#interceptors.length > 0;
    return subscribe(invocation.call, {
      callHandler: () => andThen(this.#callHandler(invocation), withSafeTeardown),
      hasInterceptors,
      intercept: (next) => {
        const inner = hasInterceptors ? () => next().then(withFaces, throwFace) : next;
        return this.#method.runInterceptors(this.#interceptors, invocation.args, inner);
      },
      recover: (thrown) => this.recover(thrown, invocation),
    });
  }

  #callHandler(invocation: Invocation): unknown {
    const args = this.#resolveArguments(invocation);
    if (Array.isArray(args)) return this.#apply(args, invocation);
    return args.then((arrived) => this.#apply(arrived, invocation));
  }

  #apply(args: unknown[], invocation: Invocation): unknown {
    const { call } = invocation;
    // The caller has been told that the call failed, so it must not run after all.
    call.life.throwIfStopping();
    call.life.hasStarted = true;
    const returned = this.#handler.apply(this.instance, args);
    if (!this.definition.writesResponse) return returned;
    return andThen(returned, (unused) => {
      dropUnused(unused, call);
      return whenWritten(invocation.args[1], call);
    });
  }
}

// What `catchError` gets in an interceptor, whether the handler throws or its Observable fails.
function throwFace(thrown: unknown): never {
  throw faceOf(thrown);
}

function withFaces(value: unknown): unknown {
  return isObservable(value) ? value.pipe(catchError(throwFace)) : value;
}

// As on a REST route, a reply that was written counts for more than a value that was returned.
function succeed(result: unknown, invocation: Invocation): unknown {
  const { response } = invocation;
  if (!response) return result;
  const isWritten = response.headersSent;
  if (isWritten || response.refusal) dropUnused(result, invocation.call);
  if (response.refusal) fail(response.refusal, invocation);
  if (isWritten && response.statusCode >= 300) fail(writtenError(response), invocation);
  response.finish(response.statusCode);
  return isWritten ? response.body : result;
}

function succeedInTurn(result: unknown, invocation: Invocation): unknown {
  const outcome = succeed(result, invocation);
  const { connection } = invocation.call.exchange;
  return connection ? connection.inTurn(outcome) : outcome;
}

function fail(thrown: unknown, { response, call }: Invocation): never {
  // Node's own functions wrap the reason of a signal in an AbortError.
  response?.finish(statusFor(call.life.reasonBehind(thrown) ?? thrown));
  throw thrown;
}
