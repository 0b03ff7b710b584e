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
import { toResult, watching, whenWritten, withSafeTeardown, writtenError } from './results.js';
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
    this.#resolveArguments = argumentsResolver(definition, {
      pipes: this.pipes,
      instantiate: (pipes) => method.instantiatePipes(pipes),
      executionContext: (args) => method.executionContext(args),
      readRouteParam: tools.readRouteParam,
    });
  }

  /** Returns the result, or a promise of it only if something has to be waited for. */
  run(invocation: Invocation): unknown {
    if (
      this.#guards.length > 0 ||
      this.#interceptors.length > 0 ||
      this.definition.info.isSubscription
    ) {
      // A scope of its own, or a store that a guard enters would leak into the batch's next call.
      return new AsyncResource('rpc-call').runInAsyncScope(() =>
        this.#settle(this.#enhanced(invocation), invocation),
      );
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
    const thrown = behindFace(failure);
    if (listFilters(this.#filters).length === 0) fail(withPipeBody(thrown), invocation);
    const host = this.#method.executionContext(invocation.args);
    return applyFilters(thrown, this.#filters, host, invocation, this.tools.failures).catch(
      (error) => fail(error, invocation),
    );
  }

  #settle(result: Promise<unknown>, invocation: Invocation): Promise<unknown> {
    const { connection } = invocation.call.exchange;
    return result.then(
      (value) => {
        const outcome = succeed(value, invocation);
        return connection ? connection.inTurn(outcome) : outcome;
      },
      (thrown) => this.recover(thrown, invocation),
    );
  }

  async #enhanced(invocation: Invocation): Promise<unknown> {
    const { args, call } = invocation;
    const [, response] = args;
    const isAllowed = await this.#method.runGuards(this.#guards, args);
    // A guard may refuse by writing the reply itself.
    if (response.headersSent && response.statusCode >= 400) throw writtenError(response);
    if (!isAllowed) throw new ForbiddenException('Forbidden resource');
    const callHandler = (): unknown => andThen(this.#callHandler(invocation), withSafeTeardown);
    const hasInterceptors = this.#interceptors.length > 0;
    const intercept = (next: () => Promise<unknown>): Promise<unknown> => {
      const inner = hasInterceptors ? () => next().then(withFaces, throwFace) : next;
      return this.#method.runInterceptors(this.#interceptors, args, inner);
    };
    if (this.definition.info.isSubscription) {
      return subscribe(call, {
        callHandler,
        intercept,
        recover: (thrown) => this.recover(thrown, invocation),
      });
    }
    const next = (): unknown => (hasInterceptors ? watching(callHandler(), call) : callHandler());
    return toResult(await intercept(() => new Promise((resolve) => resolve(next()))), call);
  }

  #callHandler(invocation: Invocation): unknown {
    return andThen(this.#resolveArguments(invocation), (args) => {
      // The caller has been told that the call failed, so it must not run after all.
      invocation.call.life.throwIfStopping();
      invocation.call.life.hasStarted = true;
      const returned = this.#handler.apply(this.instance, args);
      return this.definition.writesResponse
        ? andThen(returned, () => whenWritten(invocation.args[1], invocation.call))
        : returned;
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
  if (isWritten && response.statusCode >= 300) fail(writtenError(response), invocation);
  response.finish(response.statusCode);
  return isWritten ? response.body : result;
}

function fail(thrown: unknown, { response, call }: Invocation): never {
  // Node's own functions wrap the reason of a signal in an AbortError.
  response?.finish(statusFor(call.life.reasonBehind(thrown) ?? thrown));
  throw thrown;
}
