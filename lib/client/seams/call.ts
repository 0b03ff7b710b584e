import type { RpcProgress } from '../../protocol/streams.js';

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
  /** Gets what the method reports with `ctx.progress()`. Over HTTP, the reply is then a stream. */
  onProgress?: (progress: RpcProgress) => void;
}

/** Options of a subscription. `signal` ends it; the others are for the call that opens it. */
export interface RpcSubscribeOptions extends RpcCallOptions {
  /** Runs when it is subscribed again after a break, unless its last event was `tracked()`. */
  onGap?: () => void;
  /** The most events to keep unread; one more ends it with an error. Default: 100,000. */
  maxBufferedEvents?: number;
  /** @internal Is told the id of each event, or that it has none. */
  onEventId?: (id: string | undefined) => void;
  /** @internal Whether a break ends it with this error, for a balancer to go on elsewhere. */
  movesOn?: (error: unknown) => boolean;
}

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
