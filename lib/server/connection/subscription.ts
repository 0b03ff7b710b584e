import { randomBytes } from 'node:crypto';
import { checkWhole } from '../../protocol/json/carried.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import {
  CancelledError,
  ResponseTooLargeError,
  TooManyRequestsError,
} from '../../protocol/standard-errors.js';
import { Tracked } from '../../protocol/tracked.js';
import type { Call, EventSink } from '../dispatch/call.js';
import type { Failures } from '../dispatch/failures.js';
import { discardLeftOut, discardUnsent } from '../dispatch/result-watch.js';
import type { Outbox } from './outbox.js';

// A source that never waits would otherwise keep the event loop to itself.
const EVENTS_PER_TURN = 64;

/** Carries the events of one source to the peer, after the reply that has its id. */
export class Subscription implements EventSink {
  // Hexadecimal, which the clients of every style take.
  readonly id = `0x${randomBytes(16).toString('hex')}`;
  isEnded = false;
  onEnd: (() => void) | undefined = undefined;
  #held: string[] | undefined = [];
  #wake: (() => void) | undefined;
  #pulls = 0;
  #hasEvents = false;
  /** The error that it ended with before its first event. */
  refusal: RpcError | undefined = undefined;

  constructor(
    readonly call: Call,
    private readonly outbox: Outbox,
    private readonly failures: Failures,
    private readonly maxEventBytes: number,
    private readonly forget: () => void,
  ) {}

  next(event: unknown): void {
    const isTracked = event instanceof Tracked;
    const result: unknown = isTracked ? event.value : event;
    if (this.isEnded || this.outbox.isFull) discardUnsent(result);
    if (this.isEnded) return;
    try {
      if (this.outbox.isFull) {
        throw new TooManyRequestsError('The subscriber is too slow', {
          limit: 'maxBufferedBytes',
          max: this.outbox.maxBytes,
        });
      }
      checkWhole(result);
      const shape = this.call.route?.shape;
      const text = this.outbox.encode(this.call.events.method, {
        subscription: this.id,
        result: shape ? shape(result) : (result ?? null),
        eventId: isTracked ? event.id : undefined,
      });
      if (shape) discardLeftOut(result);
      const max = this.maxEventBytes;
      if (text.length * 3 > max && Buffer.byteLength(text) > max)
        throw new ResponseTooLargeError({ limit: 'maxResponseBytes', max });
      this.#send(text);
      this.#hasEvents = true;
    } catch (thrown) {
      discardUnsent(result);
      this.fail(thrown);
    }
  }

  complete(): void {
    if (!this.isEnded && this.call.events.tellsEnd) this.#send(this.#encode({ done: true }));
    this.end(new CancelledError('The subscription is complete'));
  }

  fail(thrown: unknown): void {
    if (this.isEnded) return this.failures.late(thrown, this.call);
    const error = this.failures.toError(thrown, this.call);
    try {
      this.#send(this.#encode({ error }));
      if (!this.#hasEvents) this.refusal = error;
    } catch (unwritable) {
      this.#send(this.#encode({ error: this.failures.toInternalError(unwritable, this.call) }));
    }
    this.end(error);
  }

  /** Stops without a word to the peer. Everything is released, whatever the source's teardown does. */
  end(reason: RpcError): void {
    if (this.isEnded) return;
    this.isEnded = true;
    this.forget();
    this.wake();
    try {
      this.onEnd?.();
    } catch (thrown) {
      this.failures.log(this.call, 'has a source that failed to stop', thrown);
    }
    if (this.call.life.isAnswered) this.call.life.moveTo('stopping', reason);
  }

  open(): void {
    const held = this.#held ?? [];
    const { error } = this.call;
    this.#held = undefined;
    for (const text of held) {
      this.outbox.heldBytes -= text.length;
      if (!error) this.outbox.sendEvent(text);
    }
    if (error) this.end(error);
    else if (this.isEnded)
      this.call.life.moveTo('stopping', new CancelledError('The subscription has ended'));
    this.wake();
  }

  async ready(): Promise<void> {
    if (++this.#pulls % EVENTS_PER_TURN === 0) await new Promise(setImmediate);
    while (!this.isEnded && (this.#held || this.outbox.isBlocked))
      await new Promise<void>((resolve) => (this.#wake = resolve));
  }

  wake(): void {
    this.#wake?.();
  }

  #encode(event: object): string {
    return this.outbox.encode(this.call.events.method, {
      subscription: this.id,
      ...event,
    });
  }

  #send(text: string): void {
    if (!this.#held) return this.outbox.sendEvent(text);
    this.#held.push(text);
    this.outbox.heldBytes += text.length;
  }
}
