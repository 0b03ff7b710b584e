// Loaded on first use, so that a client that streams nothing does not carry it.
import { backoff, withJitter } from '../../support/backoff.js';
import type { EventFeed, Reader, SubscriptionEvent } from '../connection/feed.js';
import { ClientSubscription, type SubscriptionHost } from '../connection/subscription.js';
import { RpcProtocolError, RpcTransportError } from '../errors.js';
import type { RpcSubscribeOptions } from '../seams/call.js';
import type { RpcClientReply } from '../seams/codec.js';
import type { RpcClientMessage, RpcSubscribeRequest } from '../seams/transport.js';
import { eventsOf } from './server-events.js';

/** Reads a reply that is a stream of events. `abort` ends the request. */
export type ReadStream = (response: Response, abort: () => void) => Promise<RpcClientReply[]>;

/** Posts a message, and asks for a stream if it is given a way to read one. */
export type Post = (message: RpcClientMessage, read?: ReadStream) => Promise<RpcClientReply[]>;

/** Shows each entry to the message as it arrives, and resolves with all the replies. */
export async function readReplies(
  response: Response,
  message: RpcClientMessage,
): Promise<RpcClientReply[]> {
  const expected = message.requests.filter(({ id }) => id !== undefined).length;
  const replies: RpcClientReply[] = [];
  for await (const entries of entriesOf(response, message)) {
    for (const entry of entries) {
      message.onEntry?.(entry);
      if (entry.method === undefined) replies.push(entry);
    }
    // The stream of a subscription that was called as a method would go on for ever.
    if (replies.length >= message.requests.length) break;
  }
  if (replies.length < expected && !replies.some(({ id }) => id === null)) throw lost();
  return replies;
}

/** A subscription with a request of its own, which is made again after a break. */
export function subscribe(
  post: Post,
  onClose: Set<() => void>,
  request: RpcSubscribeRequest,
  options: RpcSubscribeOptions,
): ClientSubscription {
  const host: SubscriptionHost = {
    via: (onReply) => ({
      send: (message) =>
        post(message, (response, abort) => new StreamFeed(abort).read(response, message, onReply)),
    }),
    delayAfter: (failures) => withJitter(backoff(failures, 100, 10_000)),
    onClose,
  };
  return new ClientSubscription(host, request, options);
}

/** The stream of one subscription. */
class StreamFeed implements EventFeed {
  readonly readers = new Map<unknown, Reader>();
  #resume: (() => void) | undefined;

  constructor(private readonly abort: () => void) {}

  /** Resolves with the reply, and goes on to read the events. */
  read(
    response: Response,
    message: RpcClientMessage,
    onReply: (feed: EventFeed, id: unknown) => void,
  ): Promise<RpcClientReply[]> {
    return new Promise((resolve, reject) => {
      const take = (entry: RpcClientReply): void => {
        if (entry.method === 'rpc.subscription') return this.#deliver(entry.params);
        if (entry.method !== undefined) return message.onEntry?.(entry);
        if (typeof entry.result === 'string') onReply(this, entry.result);
        resolve([entry]);
      };
      const end = (cause?: unknown): void => {
        const error = cause instanceof RpcProtocolError ? cause : lost(cause);
        reject(error);
        for (const reader of this.readers.values()) reader.lost(error);
      };
      this.#pump(entriesOf(response, message), take).then(end, end);
    });
  }

  pace(): void {
    this.#resume?.();
  }

  unsubscribe(): void {
    this.readers.clear();
    this.abort();
    this.pace();
  }

  async #pump(
    source: AsyncIterable<RpcClientReply[]>,
    take: (entry: RpcClientReply) => void,
  ): Promise<void> {
    for await (const entries of source) {
      for (const entry of entries) take(entry);
      while ([...this.readers.values()].some(({ isFull }) => isFull)) {
        await new Promise<void>((resolve) => {
          this.#resume = resolve;
        });
      }
    }
  }

  #deliver(params: unknown): void {
    const event = Object(params) as SubscriptionEvent;
    const reader = this.readers.get(event.subscription);
    if (event.done || event.error) this.readers.clear();
    reader?.event(event);
  }
}

async function* entriesOf(
  response: Response,
  { codec, requests, maxResponseBytes }: RpcClientMessage,
): AsyncGenerator<RpcClientReply[]> {
  for await (const texts of eventsOf(response, maxResponseBytes)) {
    let entries: RpcClientReply[];
    try {
      entries = texts.flatMap((text) => codec.decodeReplies(text, requests));
    } catch (cause) {
      throw new RpcProtocolError('The reply cannot be read', { cause });
    }
    yield entries;
  }
}

function lost(cause?: unknown): RpcTransportError {
  return new RpcTransportError('The connection was lost', { cause, mayHaveRun: true });
}
