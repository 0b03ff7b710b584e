import { isObservable, Observable, tap } from 'rxjs';
import { discard, isSource, silence } from '../../protocol/json/uncarried.js';
import { InvalidRequestError } from '../../protocol/standard-errors.js';
import type { Call, EventSink } from '../../server/dispatch/call.js';
import { discardUnsent, EventWatch } from '../../server/dispatch/result-watch.js';
import { EventIds } from './event-ids.js';

/** The parts of a pipeline that a subscription is made of. */
export interface SubscriptionSteps {
  /** Runs the pipes and the handler. */
  callHandler(): unknown;
  hasInterceptors: boolean;
  /** Puts the interceptors around the handler's events. */
  intercept(next: () => Promise<unknown>): Promise<unknown>;
  /** Rejects with what a failure becomes after the filters. */
  recover(thrown: unknown): Promise<never>;
}

/**
 * Connects a handler's source to the caller. Resolves with the subscription's id once the handler
 * has returned it; until then, a failure is the call's own.
 */
export function subscribe(call: Call, steps: SubscriptionSteps): Promise<string> {
  const { connection } = call.exchange;
  if (!connection) {
    throw new InvalidRequestError(
      `${call.method} is a subscription, which needs a connection: WebSocket, TCP or stdio, or over HTTP the header "Accept: text/event-stream"`,
      { reason: 'needsConnection' },
    );
  }
  const subscription = connection.subscribe(call);
  const ids = steps.hasInterceptors ? new EventIds() : undefined;
  const watch = steps.hasInterceptors ? new EventWatch() : undefined;
  if (watch) call.life.on('stopping', () => watch.release());
  return new Promise((resolve, reject) => {
    let hasBegun = false;
    const begin = (): void => {
      hasBegun = true;
      resolve(subscription.id);
    };
    const fail = (thrown: Error): void => {
      if (!hasBegun) return reject(thrown);
      Promise.resolve()
        .then(() => steps.recover(thrown))
        .catch((error) => subscription.fail(error));
    };
    const next = async (): Promise<unknown> => {
      const source = await steps.callHandler();
      if (Symbol.asyncIterator in Object(source)) holdStream(source as object, subscription);
      // Nobody will iterate it now, and it may hold a listener already.
      if (subscription.isEnded && Symbol.asyncIterator in Object(source))
        await (source as AsyncIterable<unknown>)[Symbol.asyncIterator]().return?.();
      const events = toEvents(source, subscription, call);
      begin();
      return ids ? ids.strip(events).pipe(tap((event) => watch?.enter(event))) : events;
    };
    const forward = (events: unknown): void => {
      if (subscription.isEnded) {
        reject(
          call.life.stopReason ?? new InvalidRequestError({ reason: 'the connection has ended' }),
        );
        return;
      }
      // An interceptor may answer from a cache, and never call the handler.
      const source = (events as Observable<unknown>).subscribe({
        next(event) {
          begin();
          const refusal = watch?.leave(event);
          if (refusal) subscription.fail(refusal);
          else subscription.next(ids ? ids.restore(event) : event);
        },
        complete() {
          begin();
          subscription.complete();
        },
        error: fail,
      });
      const release = (): void => source.unsubscribe();
      if (subscription.isEnded) release();
      else subscription.onEnd = release;
    };
    steps.intercept(next).then(forward).catch(fail);
  });
}

/** A stream's iterator hears of a failure, and closes the stream, only from its first pull on. */
function holdStream(source: object, { call, isEnded }: EventSink): void {
  silence(source);
  if (!isSource(source)) return;
  if (isEnded || call.life.stopReason) discard(source);
  else call.life.on('stopping', () => discard(source));
}

function toEvents(source: unknown, subscription: EventSink, call: Call): Observable<unknown> {
  if (isObservable(source)) return source;
  if (Symbol.asyncIterator in Object(source))
    return paced(source as AsyncIterable<unknown>, subscription);
  discardUnsent(source);
  throw new TypeError(
    `${call.methodInfo?.source} is a subscription, so it must return an Observable or an async iterable.`,
  );
}

/** Pulls an event only when the caller can take it, unlike RxJS's `from`. */
function paced(source: AsyncIterable<unknown>, subscription: EventSink): Observable<unknown> {
  return new Observable((subscriber) => {
    const iterator = source[Symbol.asyncIterator]();
    const pull = async (): Promise<void> => {
      await subscription.ready();
      while (!subscriber.closed && !subscription.isEnded) {
        const step = await iterator.next();
        if (step.done) return subscriber.complete();
        subscriber.next(step.value);
        await subscription.ready();
      }
    };
    const report = (thrown: unknown): void => subscription.fail(thrown);
    pull()
      .catch((thrown) => {
        if (!subscriber.closed) subscriber.error(thrown);
        else if (!isPrematureClose(thrown)) report(thrown);
      })
      .catch(report);
    return () => {
      Promise.resolve()
        .then(() => iterator.return?.())
        .catch(report);
    };
  });
}

/** What a pull that waits is told when its stream is destroyed. */
function isPrematureClose(thrown: unknown): boolean {
  return (thrown as { code?: unknown } | undefined)?.code === 'ERR_STREAM_PREMATURE_CLOSE';
}
