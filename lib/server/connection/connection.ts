import type { RpcRequest } from '../../protocol/codec.js';
import { RpcError } from '../../protocol/rpc-error.js';
import {
  CancelledError,
  InvalidRequestError,
  ParseError,
  TooManyRequestsError,
} from '../../protocol/standard-errors.js';
import { PROGRESS_METHOD, type RpcProgress } from '../../protocol/streams.js';
import { Bag } from '../../support/bag.js';
import type { Call, CallConnection } from '../dispatch/call.js';
import type { Core } from '../core.js';
import type { Exchange } from '../dispatch/exchange.js';
import { busy } from '../dispatch/in-flight.js';
import type { RpcOrigin } from '../seams/message.js';
import { SUBSCRIPTION_STYLES } from '../reading/subscription-styles.js';
import type { RpcPeer } from '../seams/peer.js';
import { Outbox } from './outbox.js';
import type { RpcConnection, RpcLink } from '../seams/link.js';
import { gone, RemotePeer } from './remote-peer.js';
import type { Claim, ReplyBudget } from './reply-budget.js';
import { Subscription } from './subscription.js';

// About what a call that waits takes, beside its text.
const CALL_BYTES = 500;

/** What a connection means, on every transport: its calls, its subscriptions and its pace. */
export class Connection implements RpcConnection, CallConnection {
  readonly peer: RemotePeer;
  readonly outbox: Outbox;
  protected readonly subscriptions = new Map<unknown, Subscription>();
  readonly #running = new Bag<Exchange>();
  /** Messages that were read when there was no room. Reading stops until they have started, if it can. */
  readonly #queue: { exchange: Exchange; bytes: number }[] = [];
  #queuedBytes = 0;
  #calls = 0;
  /** The bytes that its running calls are expected to return. */
  #claimedBytes = 0;
  #isPaused = false;
  #isEnded = false;
  readonly #wake = (): void => this.#advance();

  constructor(
    protected readonly core: Core,
    protected readonly budget: ReplyBudget,
    /** The open connections, which it leaves when it closes. */
    private readonly open: Set<Connection>,
    private readonly link: RpcLink,
    private readonly origin: RpcOrigin,
    codec = core.reader.defaultFormat.codec,
  ) {
    const { limits } = core.settings;
    this.outbox = new Outbox(link, codec, limits.maxBufferedBytes, this.budget, () =>
      this.closed(),
    );
    this.peer = new RemotePeer(origin, this.outbox, limits, () => this.#pace());
  }

  get sharedPeer(): RpcPeer | undefined {
    return this.peer;
  }

  receive(body: Uint8Array | string): void {
    if (!this.outbox.isOpen) return;
    const { reader } = this.core;
    const exchange = reader.read(body, this.origin, reader.defaultFormat, this);
    if (exchange.calls.some(isAnswer)) {
      for (const { request } of exchange.calls)
        if (request.answer) this.peer.answered(request.id, request.answer);
      exchange.calls = exchange.calls.filter((call) => !isAnswer(call));
    }
    // Cancelling and unsubscribing make room, so they never wait for it.
    const isUrgent =
      exchange.calls.every(({ control }) => control) &&
      (!this.outbox.isFullOfReplies ||
        exchange.calls.every(({ isNotification }) => isNotification));
    if (isUrgent || (this.#queue.length === 0 && this.#hasRoom(exchange)))
      return this.run(exchange);
    const max = this.core.settings.limits.maxBufferedBytes;
    if (this.#queuedBytes > max && !this.#isPaused) {
      const refusal = busy('maxBufferedBytes', max);
      for (const call of exchange.calls) call.life.moveTo('stopping', refusal);
      this.run(exchange);
    } else {
      this.#enqueue(exchange, body.length);
    }
    this.#pace();
  }

  fail(error: Error): void {
    const refusal = error instanceof RpcError ? error : new ParseError({ reason: error.message });
    this.run(this.core.reader.refusal(refusal, this.origin));
    this.outbox.close();
  }

  drained(): void {
    this.outbox.drained();
    this.#advance();
    for (const subscription of this.subscriptions.values()) subscription.wake();
  }

  ended(): void {
    this.#isEnded = true;
    this.peer.left();
    for (const subscription of this.subscriptions.values()) subscription.end(gone());
    this.#advance();
  }

  abandoned(): void {
    for (const call of this.#awaited()) call.life.moveTo('warned', gone());
  }

  closed(): void {
    if (!this.open.delete(this)) return;
    this.outbox.discard();
    for (const call of this.#awaited()) call.life.moveTo('stopping', gone());
    this.ended();
  }

  /** Ends every subscription with an error, and closes. */
  shutDown(error: RpcError): void {
    for (const subscription of this.subscriptions.values()) subscription.fail(error);
    for (const { exchange } of this.#queue.splice(0)) this.run(exchange);
    if (this.#calls === 0) this.outbox.signOff(this.origin, error);
    this.outbox.close();
  }

  progress({ id }: Call, progress: RpcProgress): void {
    if (this.outbox.isBlocked || !this.outbox.codec.encodeCall) return;
    this.outbox.sendEvent(this.outbox.encode(PROGRESS_METHOD, { id, ...progress }));
  }

  inTurn(result: unknown): unknown {
    return this.budget.inTurn(result);
  }

  subscribe(call: Call): Subscription {
    const { failures, settings } = this.core;
    const { limits } = settings;
    const max = limits.maxSubscriptionsPerConnection;
    if (this.#isEnded) throw gone();
    if (call.isNotification)
      throw new InvalidRequestError({ reason: 'a subscription needs an id' });
    if (this.subscriptions.size >= max)
      throw new TooManyRequestsError('Too many subscriptions', {
        limit: 'maxSubscriptionsPerConnection',
        max,
      });
    const subscription: Subscription = new Subscription(
      call,
      this.outbox,
      failures,
      limits.maxResponseBytes,
      () => this.forget(subscription),
    );
    this.subscriptions.set(subscription.id, subscription);
    (call.exchange.subscriptions ??= []).push(subscription);
    return subscription;
  }

  controlFor({ method, params }: RpcRequest): (() => unknown) | undefined {
    if (method === '$/cancelRequest')
      return () => this.#cancel((params as { id?: unknown } | undefined)?.id);
    if (!SUBSCRIPTION_STYLES[this.core.settings.subscriptionStyle].isUnsubscribe(method))
      return undefined;
    return () => {
      const subscription = this.subscriptions.get(Object.values(params ?? [])[0]);
      subscription?.end(new CancelledError('Unsubscribed'));
      return subscription !== undefined;
    };
  }

  protected forget({ id }: Subscription): void {
    this.subscriptions.delete(id);
  }

  /** Runs a message now, or as soon as there is room for its replies. */
  protected runInTurn(exchange: Exchange): void {
    if (this.#hasRoom(exchange)) this.run(exchange);
    else this.#enqueue(exchange, 0);
  }

  #enqueue(exchange: Exchange, textBytes: number): void {
    const bytes = textBytes + CALL_BYTES * exchange.calls.length;
    this.#queue.push({ exchange, bytes });
    this.#queuedBytes += bytes;
  }

  #cancel(id: unknown): void {
    for (const call of this.#awaited())
      if (call.id === id) call.life.moveTo('cutOff', new CancelledError());
  }

  // Nobody waits for a notification, so it cannot be cancelled, and its sender's leaving does not stop it.
  #awaited(): Call[] {
    return [...this.#running.items(), ...this.#queue.map(({ exchange }) => exchange)]
      .flatMap(({ calls }) => calls)
      .filter(({ life, isNotification }) => !life.isAnswered && !isNotification);
  }

  #hasRoom(exchange: Exchange): boolean {
    if (this.#calls >= this.core.settings.limits.maxCallsPerConnection) return false;
    if (!this.outbox.isOpen) return true;
    if (this.outbox.isBlocked) return false;
    const isWithin = this.#claimedBytes < this.budget.allowance;
    if (isWithin && !exchange.isBatch) return true;
    const claim = this.budget.claimFor(exchange);
    if (!claim) return true;
    return isWithin && (!claim.isLargeBatch || this.budget.admitsBatch(this.#wake));
  }

  protected run(exchange: Exchange): void {
    const reply = this.core.dispatcher.dispatch(exchange);
    if (!(reply instanceof Promise)) return this.answer(exchange);
    const ticket = this.#running.add(exchange);
    this.#calls += exchange.calls.length;
    this.budget.running++;
    const release = this.#claim(exchange);
    void reply.then(() => {
      this.budget.running--;
      this.#running.delete(ticket);
      this.#calls -= exchange.calls.length;
      this.answer(exchange);
      release?.();
      this.#advance();
    });
  }

  /** Takes room for the replies of a running message. Returns what gives it back. */
  #claim(exchange: Exchange): (() => void) | undefined {
    let claim = this.budget.claimFor(exchange);
    if (!claim) return undefined;
    const replace = (next?: Claim): void => {
      const last = claim;
      claim = next;
      this.#claimedBytes += (next?.bytes ?? 0) - (last?.bytes ?? 0);
      if (next) this.budget.take(next);
      if (last) this.budget.giveBack(last);
    };
    this.#claimedBytes += claim.bytes;
    this.budget.take(claim);
    const timer = setTimeout(() => {
      replace(this.budget.renewalFor(exchange));
      if (claim) timer.refresh();
      this.#advance();
    }, claim.ms);
    return () => {
      clearTimeout(timer);
      replace();
    };
  }

  protected answer({ calls, body, subscriptions }: Exchange): void {
    for (const call of calls) this.budget.learn(call);
    if (body !== undefined) this.outbox.send(body);
    if (subscriptions) for (const subscription of subscriptions) subscription.open();
  }

  #advance(): void {
    for (let next; (next = this.#queue[0]) && this.#hasRoom(next.exchange);) {
      this.#queue.shift();
      this.#queuedBytes -= next.bytes;
      this.run(next.exchange);
    }
    this.#pace();
    // Closing gives a peer only a short while, so a slow reader first gets what waits.
    const isIdle = this.#calls === 0 && this.#queue.length === 0;
    if (this.#isEnded && isIdle && !this.outbox.isBlocked) this.outbox.close();
  }

  #pace(): void {
    // The answer that a running call waits for comes behind the messages that have no room.
    const isPaused = this.#queue.length > 0 && (!this.peer.owesAnswer || this.outbox.isBlocked);
    if (isPaused === this.#isPaused) return;
    this.#isPaused = isPaused;
    this.link.setPaused(isPaused);
  }
}

function isAnswer({ request }: Call): boolean {
  return request.answer !== undefined;
}
