import { isObservable, Observable, takeWhile, tap, type Observer, type Subscription } from 'rxjs';
import { isSource } from '../../protocol/json/uncarried.js';
import type { Call } from '../../server/dispatch/call.js';
import { watchResult } from '../../server/dispatch/result-watch.js';
import { isThenable } from '../../support/maybe-async.js';
import { translateReply } from '../errors/http-errors.js';
import type { StandInResponse } from './stand-in-response.js';

/**
 * The result behind a value, a Promise or an Observable. A plain value stays synchronous.
 * `isWatched` says that the handler's values have been through `watching`.
 */
export function toResult(value: unknown, call: Call, isWatched = false): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (isThenable(value))
    return Promise.resolve(value).then((arrived) => toResult(arrived, call, isWatched));
  return isObservable(value) ? lastValue(value, call, isWatched) : value;
}

/**
 * The value, but if it is an Observable, one whose teardown fails it by throwing. Between the
 * operators of Nest 11's interceptors, RxJS would leave that uncaught.
 */
export function withSafeTeardown(value: unknown): unknown {
  if (!isObservable(value)) return value;
  // A source that emits at once cannot be unsubscribed yet, when an interceptor has had enough.
  return new Observable((subscriber) =>
    observe(value.pipe(takeWhile(() => !subscriber.closed)), {
      next: (item) => subscriber.next(item),
      error: (thrown) => subscriber.error(thrown),
      complete: () => subscriber.complete(),
    }),
  );
}

/** What a handler returned, with each value watched on its way to the interceptors. */
export function watching(returned: unknown, call: Call): unknown {
  if (!isObservable(returned)) return watchResult(returned, call);
  return returned.pipe(tap((item) => watchResult(item, call)));
}

/**
 * Closes a stream that a handler returns beside the reply that it writes. Nothing is searched: the
 * value may be anything, such as a timer, from which other calls' streams can be reached.
 */
export function dropUnused(returned: unknown, call: Call): void {
  if (isSource(returned)) watchResult(returned, call);
}

/** What a handler sends through `@Res()`, once it has. The wait ends with the call. */
export function whenWritten(response: StandInResponse, call: Call): unknown {
  if (response.headersSent || response.refusal) return response.body;
  call.life.throwIfStopping();
  return new Promise((resolve, reject) => {
    response.once('written', () => resolve(response.body));
    call.life.on('stopping', reject);
  });
}

/** The failure behind a reply that was written with another status than 2xx. */
export function writtenError({ statusCode, body }: StandInResponse): Error {
  return (
    translateReply(statusCode, body) ??
    new Error(`A reply was written with the HTTP status ${statusCode}`)
  );
}

// An empty Observable is "nothing", as a handler that returns nothing is.
function lastValue(source: Observable<unknown>, call: Call, isWatched: boolean): Promise<unknown> {
  return new Promise((resolve, reject) => {
    if (call.life.isAnswered) call.life.throwIfStopping();
    let last: unknown;
    let isComplete = false;
    const fail = (thrown: Error): void => {
      watchResult(last, call);
      reject(thrown);
    };
    const subscription = observe(source, {
      next(value) {
        // Only the last one is encoded, which is where a stream would be closed.
        if (last !== value) watchResult(last, call);
        last = value;
        if (isWatched || typeof value !== 'object') return;
        // Most sources complete at once. With any other, a stream may fail in the meantime.
        queueMicrotask(() => {
          if (!isComplete && last === value) watchResult(value, call);
        });
      },
      error: fail,
      complete() {
        isComplete = true;
        resolve(last);
      },
    });
    // Not assigned as a literal: V8 would put it, and all that it holds, in the old generation.
    const stop = (reason: Error): void => fail(release(subscription) ?? reason);
    call.life.on('stopping', stop);
  });
}

// Unsubscribing before the end is told catches a teardown that throws, which RxJS would leave uncaught.
function observe(
  source: Observable<unknown>,
  { next, error, complete }: Observer<unknown>,
): Subscription {
  let subscription: Subscription | undefined = undefined;
  subscription = source.subscribe({
    next,
    error: (thrown) => error(release(subscription) ?? thrown),
    complete() {
      const failure = release(subscription);
      if (failure) error(failure);
      else complete();
    },
  });
  return subscription;
}

/** Unsubscribes, and returns what the teardown threw. */
function release(subscription: Subscription | undefined): Error | undefined {
  try {
    subscription?.unsubscribe();
    return undefined;
  } catch (thrown) {
    return thrown instanceof Error
      ? thrown
      : new Error('An Observable failed to stop', { cause: thrown });
  }
}
