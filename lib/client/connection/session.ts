import type { RpcId } from '../../protocol/codec.js';
import { PROGRESS_METHOD } from '../../protocol/streams.js';
import { keyedBag } from '../../support/bag.js';
import { RpcProtocolError, RpcTransportError } from '../errors.js';
import { didNotRun } from '../calling/retry.js';
import type { RpcClientCodec, RpcClientReply } from '../seams/codec.js';
import type { RpcClientMessage } from '../seams/transport.js';
import type { OpenChannel, RpcChannel, RpcConnectionOptions } from './channel.js';
import type { EventFeed, Reader, SubscriptionEvent } from './feed.js';
import { IncomingCalls } from './incoming-calls.js';

interface Waiter {
  ids: string[];
  /** Its number among the messages that were sent, and how many requests it has. */
  turn: number;
  size: number;
  onEntry: RpcClientMessage['onEntry'];
  resolve(replies: RpcClientReply[]): void;
  reject(error: Error): void;
}

/** How a session reads. */
export interface Reading {
  codec: RpcClientCodec;
  maxResponseBytes: number;
}

const MAX_UNSENT_BYTES = 64 * 2 ** 20;

/** One socket, from connecting until it is closed: it matches replies to messages, and events to readers. */
export class Session implements EventFeed {
  /** Rejects if it never opens. */
  readonly opened: Promise<void>;
  isOpen = false;
  readonly readers = new Map<unknown, Reader>();
  readonly #waiters = keyedBag<Waiter>();
  #awaited = 0;
  readonly #incoming: IncomingCalls;
  #channel: RpcChannel | undefined;
  #isClosed = false;
  #isPaused = false;
  #refuse: (error: Error) => void = () => undefined;
  /** An error without an id, which may be why the server closes next. */
  #complaint: Error | undefined;
  #lastDropped: unknown;
  /** The ids of subscribing calls that were given up, and may have succeeded all the same. */
  readonly #unwanted = new Set<string>();
  #turns = 0;
  /** The turn of the last notification, until a later message is answered. */
  #notifiedAt = 0;

  constructor(
    open: OpenChannel,
    { connectTimeoutMs = 10_000, handlers }: RpcConnectionOptions,
    private readonly reading: Reading,
    private readonly onClosed: () => void,
  ) {
    this.#incoming = new IncomingCalls(handlers, (text) => this.#write(text));
    const timer = setTimeout(
      () => this.close(new Error(`no connection within ${connectTimeoutMs} ms`)),
      connectTimeoutMs,
    );
    const attach = (channel: RpcChannel): void => {
      if (this.#isClosed) channel.close();
      else this.#channel = channel;
    };
    this.opened = new Promise<void>((resolve, reject) => {
      this.#refuse = reject;
      const events = {
        maxBytes: reading.maxResponseBytes,
        opened: resolve,
        message: (body: Uint8Array | string) => this.#receive(body),
        closed: (cause?: unknown) => this.close(cause),
        signedOff: () => this.close(new Error('the server is shutting down'), false),
      };
      Promise.resolve(events).then(open).then(attach).catch(events.closed);
    })
      .then(() => {
        this.isOpen = !this.#isClosed;
      })
      .finally(() => clearTimeout(timer));
    this.opened.catch(() => undefined);
  }

  get isIdle(): boolean {
    return this.#awaited === 0 && this.readers.size === 0;
  }

  /** `onReplies` runs before the next message is read, which a promise's callback would not. */
  send(
    message: RpcClientMessage,
    onReplies?: (replies: RpcClientReply[]) => void,
  ): Promise<RpcClientReply[]> {
    return new Promise((resolve, reject) => {
      const ids = message.requests.filter(({ id }) => id !== undefined).map(({ id }) => String(id));
      const obstacle = this.#obstacleTo(ids);
      if (obstacle) throw new RpcTransportError(obstacle, { mayHaveRun: false });
      const waiter: Waiter = {
        ids,
        turn: ++this.#turns,
        size: message.requests.length,
        onEntry: message.onEntry,
        reject,
        resolve(replies) {
          onReplies?.(replies);
          resolve(replies);
        },
      };
      const onGiveUp: RpcClientMessage['onGiveUp'] = ({ id }, isLast) => {
        if (id !== undefined) this.notify('$/cancelRequest', { id });
        if (onReplies && this.#waiters[String(id)]) this.#unwanted.add(String(id));
        if (isLast) this.#settle(waiter, []);
      };
      message.onGiveUp = onGiveUp;
      for (const id of ids) this.#waiters[id] = waiter;
      if (ids.length > 0) this.#awaited++;
      else this.#notifiedAt = waiter.turn;
      this.#write(message.body);
      this.pace();
      if (ids.length === 0) resolve([]);
    });
  }

  notify(method: string, params: unknown): void {
    this.#write(this.reading.codec.encodeRequest({ method, params, id: undefined }, false));
  }

  /** Ends a subscription on the server. Its last events may still come, and are dropped. */
  unsubscribe(id: unknown): void {
    this.readers.delete(id);
    if (id !== this.#lastDropped) this.notify('rpc.unsubscribe', [id]);
    this.#lastDropped = id;
    this.pace();
  }

  /** Stops reading for a reader that is behind, but never while a reply is awaited. */
  pace(): void {
    const isPaused =
      this.#awaited === 0 &&
      this.readers.size > 0 &&
      [...this.readers.values()].some(({ isFull }) => isFull);
    if (isPaused === this.#isPaused || this.#isClosed || !this.#channel?.setPaused) return;
    this.#isPaused = isPaused;
    this.#channel.setPaused(isPaused);
  }

  close(cause: unknown = this.#complaint, mayHaveRun = this.isOpen): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    const { message, code } = Object(cause) as Partial<Record<string, string>>;
    const what = this.isOpen ? 'The connection was lost' : 'Cannot connect';
    const why = message || code;
    const error = new RpcTransportError(why ? `${what}: ${why}` : what, { cause, mayHaveRun });
    this.isOpen = false;
    this.#refuse(error);
    this.#channel?.close();
    this.#incoming.abort();
    for (const waiter of Object.values(this.#waiters)) waiter.reject(error);
    for (const reader of this.readers.values()) reader.lost(error);
    this.onClosed();
  }

  #obstacleTo(ids: string[]): string | undefined {
    if (!this.isOpen) return 'The connection was lost';
    if (Number(this.#channel?.bufferedBytes()) > MAX_UNSENT_BYTES)
      return 'The server is not reading';
    if (ids.some((id) => id in this.#waiters))
      return 'A call with this id is in flight. Give each client its own transport.';
    return undefined;
  }

  #write(text: string): void {
    if (!this.#isClosed) this.#channel?.send(text);
  }

  #settle(waiter: Waiter, replies: RpcClientReply[]): void {
    const ids = waiter.ids.filter((id) => this.#waiters[id] === waiter);
    for (const id of ids) delete this.#waiters[id];
    if (ids.length > 0) this.#awaited--;
    waiter.resolve(replies);
  }

  #receive(body: Uint8Array | string): void {
    if (this.#isClosed) return;
    const { codec, maxResponseBytes } = this.reading;
    let entries: RpcClientReply[];
    try {
      if (body.length > maxResponseBytes)
        throw new Error(`past the limit maxResponseBytes (${maxResponseBytes})`);
      entries = codec.decodeReplies(body, []);
    } catch (cause) {
      // Whose reply it was cannot be known.
      return this.close(
        new RpcProtocolError(`A message cannot be read: ${(cause as Error).message}`, { cause }),
      );
    }
    let waiter: Waiter | undefined;
    for (const entry of entries) {
      if (entry.method === 'rpc.subscription')
        this.#deliver(Object(entry.params) as SubscriptionEvent);
      else if (entry.method === PROGRESS_METHOD)
        this.#waiters[String((entry.params as { id?: RpcId } | undefined)?.id)]?.onEntry?.(entry);
      else if (entry.method !== undefined) void this.#incoming.receive(entry);
      else waiter ??= this.#waiters[String(entry.id)];
    }
    if (waiter) {
      if (waiter.turn > this.#notifiedAt) this.#notifiedAt = 0;
      this.#settle(waiter, entries);
    } else {
      this.#receiveUnawaited(entries);
    }
  }

  /** Takes a message that has no id which a call waits for. */
  #receiveUnawaited(entries: RpcClientReply[]): void {
    const [first] = entries;
    if (!first) return;
    const { id, result, error } = first;
    if (id === null && isSignOff(error)) {
      this.close(error, false);
    } else if ((id === null || id === '') && error) {
      this.#complaint = error;
      const refused = this.#refusedBy(error);
      if (refused) this.#settle(refused, entries);
    } else {
      const wasUnwanted = this.#unwanted.delete(String(id));
      if (wasUnwanted && typeof result === 'string') this.unsubscribe(result);
    }
  }

  /** The message that an error without an id is about, where that is certain. */
  #refusedBy(error: Error): Waiter | undefined {
    const waiters = [...new Set(Object.values(this.#waiters))];
    const { limit, max } = Object((error as { data?: unknown }).data) as {
      limit?: string;
      max: number;
    };
    if (limit === 'maxBatchSize') return waiters.find(({ size }) => size > max);
    return waiters.length === 1 && !this.#notifiedAt ? waiters[0] : undefined;
  }

  #deliver(event: SubscriptionEvent): void {
    const reader = this.readers.get(event.subscription);
    const isLast = event.done || event.error;
    if (isLast) this.readers.delete(event.subscription);
    // It was given up while its reply was on the way.
    if (!reader && !isLast) this.unsubscribe(event.subscription);
    reader?.event(event);
    if (reader?.isFull) this.pace();
  }
}

/** Without an id, this refusal is the server's last word, and holds for all that is unanswered. */
function isSignOff(error: unknown): boolean {
  const { data } = Object(error) as { data?: { reason?: unknown } | null };
  return didNotRun(error) && data?.reason === 'shuttingDown';
}
