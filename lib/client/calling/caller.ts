import { WANTS_PROGRESS } from '../../protocol/streams.js';
import { whenAborted } from '../../support/abort.js';
import { keyedBag } from '../../support/bag.js';
import { RpcTimeoutError, RpcTransportError } from '../errors.js';
import type { RpcClientOptions } from '../options.js';
import { afterPossibleRun, didNotRun, retryDelay } from './retry.js';
import type { RpcCallOptions, RpcClientCall } from '../seams/call.js';
import type { Attempt, Route } from './sender.js';

// A longer timer would fire at once.
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Takes calls through the middleware and their attempts, each under its time and its signal. */
export class Caller {
  #isClosed = false;
  /** Ends each wait that is going on, by a ticket that keeps them in order. */
  readonly #waits = keyedBag<() => void>();
  #tickets = 0;
  readonly #notifying = new Set<Promise<unknown>>();
  readonly #options: RpcClientOptions;
  readonly #nextId: () => string | number | bigint;

  constructor(options: RpcClientOptions) {
    this.#options = options;
    this.#nextId = idSource(options.id);
  }

  call(
    route: Route,
    method: string,
    params: unknown,
    options: RpcCallOptions = {},
    isNotification = false,
  ): Promise<unknown> {
    if (this.#isClosed) return Promise.reject(closed(false));
    const { middleware = [], meta } = this.#options;
    const call: RpcClientCall = Object.assign({}, options, {
      method,
      params,
      isNotification,
      headers: { ...options.headers },
      meta: { ...meta, ...options.meta },
    });
    if (options.onProgress) call.meta = { ...call.meta, [WANTS_PROGRESS]: true };
    const runFrom = (index: number): Promise<unknown> => {
      const wrap = middleware[index];
      if (!wrap) return this.#retry(route, call, 1);
      const next = (): Promise<unknown> => runFrom(index + 1);
      // Inside a promise, so that a middleware that throws rejects the call.
      return new Promise((resolve) => resolve(wrap(call, next)));
    };
    const outcome = runFrom(0);
    if (!isNotification) return outcome;
    this.#notifying.add(outcome);
    return outcome.finally(() => this.#notifying.delete(outcome));
  }

  /** Rejects the calls that wait. Notifications go out first: nobody would notice their loss. */
  async close(): Promise<void> {
    this.#isClosed = true;
    for (const end of Object.values(this.#waits)) end();
    await Promise.allSettled(this.#notifying);
  }

  #retry(route: Route, call: RpcClientCall, count: number): Promise<unknown> {
    const { retry, idempotent, timeoutMs = 30_000 } = this.#options;
    call.idempotent ??= idempotent?.includes(call.method);
    const outcome = this.#wait(call, call.timeoutMs ?? timeoutMs, route);
    if (!retry) return outcome;
    return outcome.catch(async (error: unknown) => {
      const delay = retryDelay(error, count, !!call.idempotent, retry);
      if (delay === undefined || this.#isClosed) throw error;
      try {
        await this.#wait(call, delay);
        return await this.#retry(route, call, count + 1);
      } catch (last) {
        throw didNotRun(error) ? last : afterPossibleRun(last);
      }
    });
  }

  /** Makes an attempt by the route, for at most so long. Without a route it only lets the time pass. */
  #wait(call: RpcClientCall, timeoutMs: number, route?: Route): Promise<unknown> {
    const { method, params, meta, signal, isNotification } = call;
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      // Closing lets a notification go out, but does not wait for its retry.
      const endsOnClose = !isNotification || !route;
      if (endsOnClose && this.#isClosed) throw closed(false);
      const settleBy = (settle: (value: unknown) => void) => (value?: unknown) => {
        attempt.isDone = true;
        clearTimeout(timer);
        delete this.#waits[ticket];
        stopWatching?.();
        settle(value);
      };
      const id = route && !isNotification ? this.#nextId() : undefined;
      const attempt: Attempt = {
        call,
        request: { method, params, id, meta },
        timeoutMs,
        isDone: false,
        resolve: settleBy(resolve),
        reject: settleBy(reject),
      };
      const giveUp = (reason: unknown): void => {
        attempt.reject(reason);
        attempt.giveUp?.(attempt.request);
      };
      const onClose = (): void => {
        const wasSent = attempt.giveUp !== undefined;
        giveUp(closed(wasSent));
      };
      const onTime = (): void => {
        if (route) giveUp(new RpcTimeoutError(method, timeoutMs));
        else attempt.resolve(undefined);
      };
      const timer = setTimeout(onTime, Math.min(timeoutMs, MAX_TIMER_MS));
      const stopWatching = signal && whenAborted(signal, () => giveUp(signal.reason));
      const ticket = this.#tickets++;
      if (endsOnClose) this.#waits[ticket] = onClose;
      route?.(attempt);
    });
  }
}

function idSource(kind: RpcClientOptions['id']): () => string | number | bigint {
  if (typeof kind === 'function') return kind;
  if (kind === 'uuid') return () => crypto.randomUUID();
  if (kind === 'random') return () => crypto.getRandomValues(new BigUint64Array(1)).join();
  let last = 0;
  return () => ++last;
}

function closed(mayHaveRun: boolean): Error {
  return new RpcTransportError('The client is closed', { mayHaveRun });
}
