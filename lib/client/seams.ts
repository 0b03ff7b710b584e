import type { RpcId } from '../protocol/codec.js';

/** Headers, or a function that is asked for them each time. */
export type RpcClientHeaders =
  Record<string, string> | (() => Record<string, string> | Promise<Record<string, string>>);

/** Options of one call. */
export interface RpcCallOptions {
  /** Rejects the call with the signal's reason, and tells the server where the transport can. */
  signal?: AbortSignal;
  /** For each attempt. Default: the client's. */
  timeoutMs?: number;
  /** Laid over the client's. */
  headers?: Record<string, string>;
  /** Further members of the envelope, laid over the client's; the server's `ctx.meta`. */
  meta?: Record<string, unknown>;
  /** Running it twice does no harm, so it may be repeated even if it may have run. */
  idempotent?: boolean;
}

/** Options of a subscription. `signal` ends it; the others are for the call that opens it. */
export interface RpcSubscribeOptions extends RpcCallOptions {
  /** Runs when it is subscribed again after a lost connection, before further events. */
  onGap?: () => void;
  /** The most events to keep unread; one more ends it with an error. Default: 100,000. */
  maxBufferedEvents?: number;
}

/** Makes the call that opens a subscription, through the client's middleware and a given transport. */
export type RpcSubscribeRequest = (
  via: RpcClientTransport,
  options: RpcCallOptions,
) => Promise<unknown>;

/** One call, as middleware sees it. All but `isNotification` may be changed before `next()`. */
export interface RpcClientCall extends RpcCallOptions {
  method: string;
  params: unknown;
  headers: Record<string, string>;
  readonly isNotification: boolean;
  /** The reply as it came, once there is one. */
  reply?: Record<string, unknown>;
}

/** Wraps one call with all its attempts. It returns the result, usually that of `next()`. */
export type RpcClientMiddleware = (call: RpcClientCall, next: () => Promise<unknown>) => unknown;

/** One call, as a codec writes it. A notification has no id. */
export interface RpcClientRequest {
  method: string;
  params: unknown;
  id: RpcId | undefined;
  meta?: Record<string, unknown> | undefined;
}

/** One entry of a message from the server: a reply, or on a connection also a call. */
export interface RpcClientReply {
  id: RpcId | undefined;
  result?: unknown;
  /** An `RpcError`, or an `RpcProtocolError` for a malformed reply. */
  error?: Error | undefined;
  envelope?: Record<string, unknown>;
  method?: string;
  params?: unknown;
}

/** Turns calls into text, and bytes into replies. */
export interface RpcClientCodec {
  /** Requests have the first. */
  readonly mediaTypes: readonly [string, ...string[]];
  /** Writes one call by itself, or to go in a batch. */
  encodeRequest(request: RpcClientRequest, isInBatch: boolean): string;
  joinRequests(requests: string[]): string;
  /** Throws if the message is unreadable. `requests` serves formats that have no ids. */
  decodeReplies(
    body: Uint8Array | string,
    requests: readonly RpcClientRequest[],
    charset?: string,
  ): RpcClientReply[];
}

/** One message to send. */
export interface RpcClientMessage {
  body: string;
  requests: readonly RpcClientRequest[];
  /** By their names in lower case. */
  headers: Record<string, string>;
  codec: RpcClientCodec;
  maxResponseBytes: number;
  /** The longest that any of its calls waits. */
  timeoutMs: number;
  /** All its calls may be repeated. */
  isIdempotent: boolean;
  /** The transport may set it, to hear when a call is given up, and whether it was the last. */
  onGiveUp?: (request: RpcClientRequest, isLast: boolean) => void;
}

/** Moves a client's messages. */
export interface RpcClientTransport {
  /** Resolves with the decoded replies, or rejects with an `RpcTransportError`. */
  send(message: RpcClientMessage): Promise<RpcClientReply[]>;
  /** Runs once, when a client takes it, with that client's options. */
  open?(
    client: Pick<RpcClientMessage, 'codec' | 'maxResponseBytes'> & { headers?: RpcClientHeaders },
  ): void;
  /** Only a connection has it. */
  subscribe?(
    request: RpcSubscribeRequest,
    options: RpcSubscribeOptions,
  ): AsyncIterableIterator<unknown>;
  close?(): void | Promise<void>;
}
