import type { RpcError } from '../../protocol/rpc-error.js';
import {
  CancelledError,
  MethodNotFoundError,
  ResponseTooLargeError,
} from '../../protocol/standard-errors.js';
import { isThenable, type MaybeAsync } from '../../support/maybe-async.js';
import type { Call, Route } from './call.js';
import type { Exchange } from './exchange.js';
import type { Failures } from './failures.js';
import type { Emit } from './hook-emitter.js';
import { Timeouts } from './timeouts.js';
import { busy, InFlight, shuttingDown } from './in-flight.js';
import {
  discardLeftOut,
  discardUnsent,
  hiddenRefusal,
  releaseResult,
  watchResult,
} from './result-watch.js';
import type { RpcMiddlewareFunction } from '../seams/middleware.js';
import type { Settings } from '../settings/settings.js';

/** Runs the calls of a message under the limits, and gives each exactly one outcome. */
export class Dispatcher {
  readonly inFlight = new InFlight();
  #chain: (call: Call) => unknown = invokeRoute;
  readonly #hasHooks: boolean;
  readonly #timeouts: Timeouts;

  constructor(
    private readonly settings: Settings,
    private readonly failures: Failures,
    private readonly emit: Emit,
  ) {
    this.#timeouts = new Timeouts(settings.limits.timeoutMs);
    this.#hasHooks = Object.keys(settings.hooks).length > 0;
  }

  /** Sets the middleware, the first outermost. */
  use(middleware: readonly RpcMiddlewareFunction[]): void {
    this.#chain = middleware.reduceRight<(call: Call) => unknown>(
      (inner, wrap) => (call) =>
        wrap(call, () => {
          const next = this.#next(call, inner);
          // Middleware that forgets to await `next()` must not take the process down.
          next.catch(() => undefined);
          return next;
        }),
      invokeRoute,
    );
  }

  /** Runs every call, and stays synchronous while they do. Never throws or rejects. */
  dispatch(exchange: Exchange): MaybeAsync<Exchange> {
    if (exchange.origin.settled) exchange.skipSettled(exchange.origin.settled);
    const { calls } = exchange;
    if (this.inFlight.isClosing)
      for (const call of calls) call.life.moveTo('stopping', shuttingDown());
    let next = 0;
    // A lane takes calls in order until one makes it wait; then another lane opens.
    const runLane = (): Promise<void> | undefined => {
      while (next < calls.length) {
        const waiting = this.#run(calls[next++] as Call, exchange);
        if (waiting) return waiting.then(runLane);
      }
      return undefined;
    };
    const first = runLane();
    if (!first) return exchange.finish();

    const lanes = [first];
    while (next < calls.length && lanes.length < this.settings.limits.batchConcurrency)
      lanes.push(runLane() ?? first);
    const ticket = this.inFlight.add(exchange);
    const awaited = [...calls];
    exchange.origin.watch?.(stopperOf(awaited));
    return (lanes.length === 1 ? first : Promise.all(lanes)).then(() => {
      // The transport keeps its listener until the reply has left. That must not keep the calls.
      awaited.length = 0;
      this.inFlight.delete(ticket);
      return exchange.finish();
    });
  }

  /** Rejects with an `RpcError` for all that is expected, and as soon as the call is ended. */
  #next(call: Call, inner: (call: Call) => unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const fail = (thrown: unknown): void => {
        if (call.life.isAnswered && inner === invokeRoute) this.failures.late(thrown, call);
        // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- as it was thrown
        reject(this.failures.translated(thrown, call));
      };
      if (inner === invokeRoute) call.life.on('cutOff', reject);
      const succeed = (result: unknown): void =>
        resolve(inner === invokeRoute ? watchResult(result, call) : result);
      new Promise((settle) => settle(inner(call))).then(succeed, fail);
    });
  }

  #run(call: Call, exchange: Exchange): Promise<void> | undefined {
    if (this.#hasHooks) {
      call.startedAt = performance.now();
      this.emit('onRequest', call);
    }
    try {
      if (!call.control) this.#admit(call);
      const value = call.control ? call.control() : this.#chain(call);
      if (isThenable(value)) return this.#wait(call, exchange, value);
      call.result = value;
    } catch (thrown) {
      call.error = this.failures.toError(thrown, call);
    }
    this.#conclude(call, exchange);
    return undefined;
  }

  #admit(call: Call): void {
    const refusal = call.request.error ?? call.life.stopReason;
    if (refusal) throw refusal;
    const max = this.settings.limits.maxInFlight;
    if (this.inFlight.calls >= max) throw busy('maxInFlight', max);
  }

  #wait(call: Call, exchange: Exchange, value: PromiseLike<unknown>): Promise<void> {
    this.inFlight.calls++;
    return new Promise((resolve) => {
      this.#timeouts.watch(call);
      const settle = (result: unknown, error?: RpcError): void => {
        if (call.life.isAnswered) {
          discardUnsent(result);
          return;
        }
        clearTimeout(call.timer);
        this.inFlight.calls--;
        call.result = result;
        call.error = error;
        this.#conclude(call, exchange);
        resolve();
      };
      const fail = (thrown: unknown): void => {
        if (call.life.isAnswered) this.failures.late(thrown, call);
        else settle(undefined, this.failures.toError(thrown, call));
      };
      call.life.on('cutOff', fail);
      Promise.resolve(value).then(settle, fail);
    });
  }

  #conclude(call: Call, exchange: Exchange): void {
    call.life.isAnswered = true;
    if (call.watched || call.isNotification) this.#checkUnseen(call);
    if (call.route?.shape) this.#shape(call, call.route);
    if (exchange.isEncoded && !call.isNotification) call.reply = this.#encode(call, exchange);
    if (call.watched || call.error) releaseResult(call);
    exchange.onAnswer?.(call);
    if (this.#hasHooks) this.#emitOutcome(call);
    if (exchange.isBatch && exchange.isEncoded) exchange.forgetOutcome(call);
  }

  #emitOutcome(call: Call): void {
    const { error } = call;
    const result = error ? undefined : call.result;
    if (error) this.emit('onError', call, error);
    else this.emit('onResult', call, result);
    this.emit('onResponse', call, {
      result,
      error,
      durationMs: performance.now() - call.startedAt,
    });
  }

  #checkUnseen(call: Call): void {
    const refusal = hiddenRefusal(call);
    if (!refusal) return;
    // A notification has done its work, and a failure would have a queue run it again.
    if (call.isNotification) this.failures.log(call, 'has a result to discard', refusal);
    else call.error = this.failures.toError(refusal, call);
  }

  // After the middleware, so that nothing can add to the result. A subscription's is only its id.
  #shape(call: Call, { shape, info }: Route): void {
    if (call.error || call.isNotification || info.isSubscription) return;
    try {
      const given = call.result;
      call.result = shape?.(given);
      if (call.exchange.isEncoded) discardLeftOut(given);
    } catch (thrown) {
      call.error = this.failures.toError(thrown, call);
    }
  }

  // Each call is encoded as it ends, so that one bad or huge result costs only its own reply.
  #encode(call: Call, exchange: Exchange): string {
    const request = exchange.isRefused ? undefined : call.request;
    try {
      const text = call.error
        ? exchange.codec.encodeError(call.error, request)
        : exchange.codec.encodeResult(call.result, call.request);
      const max = this.settings.limits.maxResponseBytes;
      if (!exchange.reserve(text, max))
        throw new ResponseTooLargeError({ limit: 'maxResponseBytes', max });
      return text;
    } catch (thrown) {
      call.error = this.failures.toError(thrown, call);
    }
    try {
      return exchange.codec.encodeError(call.error, request);
    } catch (thrown) {
      call.error = this.failures.toInternalError(thrown, call);
      return exchange.codec.encodeError(call.error, request);
    }
  }
}

function stopperOf(calls: readonly Call[]): () => void {
  return () => {
    // Nobody waits for a notification, so its sender's leaving does not stop it.
    for (const call of calls) {
      if (!call.life.isAnswered && !call.isNotification)
        call.life.moveTo('stopping', new CancelledError('The caller went away'));
    }
  };
}

function invokeRoute(call: Call): unknown {
  if (!call.route) throw new MethodNotFoundError();

  return call.route.invoke(call);
}
