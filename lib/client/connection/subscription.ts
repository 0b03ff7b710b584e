import { hasLoadReason } from '../../protocol/not-run.js';
import { readError, received } from '../../protocol/rpc-error.js';
import { TooManyRequestsError } from '../../protocol/standard-errors.js';
import { whenAborted } from '../../support/abort.js';
import { RpcProtocolError, RpcTimeoutError, RpcTransportError } from '../errors.js';
import type { RpcSubscribeOptions } from '../seams/call.js';
import type { RpcClientTransport, RpcSubscribeRequest } from '../seams/transport.js';
import type { EventFeed, Reader, SubscriptionEvent } from './feed.js';

/** What a subscription needs of its connection. */
export interface SubscriptionHost {
  /** A transport that calls back with the feed and the reply to the message it sends. */
  via(onReply: (feed: EventFeed, result: unknown) => void): RpcClientTransport;
  /** How long to wait before subscribing again; `undefined` for never. */
  delayAfter(failures: number): number | undefined;
  /** What to run when the client is closed. */
  readonly onClose: Set<() => void>;
}

const HIGH_WATER_EVENTS = 1000;

/** The events of one subscription, across reconnections. It subscribes when it is first read. */
export class ClientSubscription implements AsyncIterableIterator<unknown>, Reader {
  #events: unknown[] = [];
  #read = 0;
  #outcome: { error?: unknown } | undefined;
  #waiting: (() => void)[] = [];
  #active: { feed: EventFeed; id: unknown } | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #controller: AbortController | undefined;
  #stopWatching: (() => void) | undefined;
  #hasSubscribed = false;
  readonly #onClose = (): void => {
    // A balancer closes a node that has left, and resumes after the events that have arrived.
    if (this.options.movesOn) this.#end({});
    else this.#stop({});
  };

  constructor(
    private readonly host: SubscriptionHost,
    private readonly request: RpcSubscribeRequest,
    private readonly options: RpcSubscribeOptions,
  ) {}

  get isFull(): boolean {
    return this.#events.length - this.#read >= HIGH_WATER_EVENTS;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<unknown>> {
    if (!this.#controller && !this.#outcome) this.#start();
    while (this.#read === this.#events.length && !this.#outcome) {
      this.#active?.feed.pace();
      await new Promise<void>((resolve) => this.#waiting.push(resolve));
    }
    if (this.#read < this.#events.length) return { done: false, value: this.#takeEvent() };
    // An error is thrown once; after it the subscription has simply ended.
    const outcome = this.#outcome ?? {};
    this.#outcome = {};
    if ('error' in outcome) throw outcome.error;
    return { done: true, value: undefined };
  }

  return(): Promise<IteratorResult<unknown>> {
    this.#stop({});
    return Promise.resolve({ done: true, value: undefined });
  }

  event({ result, eventId, done, error }: SubscriptionEvent): void {
    const { maxBufferedEvents: max = 100_000 } = this.options;
    if (done || error) this.#active = undefined;
    if (error) {
      const failure = readError(error);
      received.add(failure);
      return this.lost(failure);
    }
    if (done) return this.#end({});
    if (this.#events.length - this.#read >= max) {
      return this.#end({
        error: new TooManyRequestsError('The events are not being read', {
          limit: 'maxBufferedEvents',
          max,
        }),
      });
    }
    this.#events.push(result);
    this.options.onEventId?.(eventId);
    this.#wake();
  }

  lost(error: unknown, failures = 1): void {
    this.#active = undefined;
    const mayResume = this.#hasSubscribed && isTemporary(error);
    const delay = mayResume ? this.host.delayAfter(failures) : undefined;
    if (delay === undefined || this.options.movesOn?.(error)) this.#end({ error });
    else if (!this.#outcome) this.#timer = setTimeout(() => void this.#subscribe(failures), delay);
  }

  #takeEvent(): unknown {
    const event = this.#events[this.#read];
    this.#read++;
    // In bulk, as shifting a long array is slow.
    if (this.#read * 2 >= this.#events.length) {
      this.#events = this.#events.slice(this.#read);
      this.#read = 0;
    }
    return event;
  }

  #start(): void {
    this.#controller = new AbortController();
    const own = this.options.signal;
    if (own?.aborted) return this.#stop({ error: own.reason });
    if (own) this.#stopWatching = whenAborted(own, () => this.#stop({ error: own.reason }));
    this.host.onClose.add(this.#onClose);
    void this.#subscribe(0);
  }

  async #subscribe(failures: number): Promise<void> {
    const via = this.host.via((feed, id) => {
      if (this.#outcome) return feed.unsubscribe(id);
      this.#active = { feed, id };
      feed.readers.set(id, this);
      try {
        if (this.#hasSubscribed) this.options.onGap?.();
      } catch (error) {
        this.#end({ error });
      }
      this.#hasSubscribed = true;
    });
    try {
      const id = await this.request(via, { ...this.options, signal: this.#controller?.signal });
      if (typeof id !== 'string')
        throw new RpcProtocolError('The method is no subscription; use call()', { cause: id });
    } catch (error) {
      this.lost(error, failures + 1);
    }
  }

  /** Ends at once, and drops what was not read. */
  #stop(outcome: { error?: unknown }): void {
    this.#events = [];
    this.#read = 0;
    this.#end(outcome);
  }

  /** Ends after what was not read yet. */
  #end(outcome: { error?: unknown }): void {
    this.#outcome ??= outcome;
    clearTimeout(this.#timer);
    this.host.onClose.delete(this.#onClose);
    this.#active?.feed.unsubscribe(this.#active.id);
    this.#active = undefined;
    this.#stopWatching?.();
    this.#controller?.abort();
    this.#wake();
  }

  #wake(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}

function isTemporary(error: unknown): boolean {
  return (
    hasLoadReason(error) || error instanceof RpcTransportError || error instanceof RpcTimeoutError
  );
}
