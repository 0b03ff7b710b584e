import { whenAborted } from '../../support/abort.js';
import { keyedBag } from '../../support/bag.js';
import { RpcTimeoutError, RpcTransportError } from '../errors.js';
import type { RpcClientOptions } from '../options.js';
import { afterPossibleRun, didNotRun, retryDelay } from './retry.js';
import type { RpcCallOptions, RpcClientCall } from '../seams/call.js';
import type { Attempt, Route } from './sender.js';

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
    const { id } = (this.#options = options);
    let last = 0;
    const random = (): string => crypto.getRandomValues(new BigUint64Array(1)).join();
    this.#nextId =
      typeof id === 'function'
        ? id
        : id === 'uuid'
          ? () => crypto.randomUUID()
          : id === 'random'
            ? random
            : () => ++last;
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
    const from = (index: number): Promise<unknown> => {
      const wrap = middleware[index];
      return wrap
        ? new Promise((resolve) => resolve(wrap(call, () => from(index + 1))))
        : this.#retry(route, call, 1);
    };
    const outcome = from(0);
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
      const isAwaited = !(isNotification && route);
      if (isAwaited && this.#isClosed) throw closed(false);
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
      const onClose = (): void => giveUp(closed(!!attempt.giveUp));
      const onTime = (): void =>
        route ? giveUp(new RpcTimeoutError(method, timeoutMs)) : attempt.resolve(undefined);
      // A longer timer would fire at once.
      const timer = setTimeout(onTime, Math.min(timeoutMs, 2 ** 31 - 1));
      const stopWatching = signal && whenAborted(signal, () => giveUp(signal.reason));
      const ticket = this.#tickets++;
      if (isAwaited) this.#waits[ticket] = onClose;
      route?.(attempt);
    });
  }
}

function closed(mayHaveRun: boolean): Error {
  return new RpcTransportError('The client is closed', { mayHaveRun });
}
