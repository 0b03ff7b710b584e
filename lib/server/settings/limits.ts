import { is, type Rules } from '../../support/check-options.js';

/** The bounds of an endpoint. */
export interface RpcLimits {
  /** The largest message, before and after decompression. Default: 5 MiB. */
  maxBodyBytes?: number;
  /** The most calls in one batch. Default: 1,000. */
  maxBatchSize?: number;
  /** How many calls of one batch run at a time. Default: 32. */
  batchConcurrency?: number;
  /** The deepest nesting of a message, its envelope included. Default: 128. */
  maxDepth?: number;
  /** The most bytes of results and errors in one reply. Default: 25 MiB. */
  maxResponseBytes?: number;
  /** The longest a call may take. Default: 30,000. */
  timeoutMs?: number;
  /** The most calls in flight; further ones are refused with -32005. Default: no cap. */
  maxInFlight?: number;
  /** How long `app.close()` waits for calls in flight. Default: 10,000. */
  shutdownTimeoutMs?: number;
  /** The most open connections, over all transports. Default: 10,000. */
  maxConnections?: number;
  /** With so many calls in flight, a connection is not read further. Default: 256. */
  maxCallsPerConnection?: number;
  /** The most subscriptions on one connection. Default: 1,024. */
  maxSubscriptionsPerConnection?: number;
  /** The most bytes of events that may wait for a connection's peer to read them. Default: 8 MiB. */
  maxBufferedBytes?: number;
  /** With so many bytes of replies expected from its running calls, a connection's next call waits. Default: 16 MiB. */
  maxUnreadBytesPerConnection?: number;
  /** The bytes of replies that may wait on all connections before stalled peers are dropped. Default: 64 MiB. */
  maxUnreadBytes?: number;
  /** Past `maxUnreadBytes`, how long a peer may read nothing. Default: 5,000. */
  stallTimeoutMs?: number;
  /** The longest that one frame may take to arrive. Default: 30,000. */
  frameTimeoutMs?: number;
}

/** The limits where none are given. */
export const DEFAULT_LIMITS: Required<RpcLimits> = {
  maxBodyBytes: 5 * 2 ** 20,
  maxBatchSize: 1000,
  batchConcurrency: 32,
  maxDepth: 128,
  maxResponseBytes: 25 * 2 ** 20,
  timeoutMs: 30_000,
  maxInFlight: Infinity,
  shutdownTimeoutMs: 10_000,
  maxConnections: 10_000,
  maxCallsPerConnection: 256,
  maxSubscriptionsPerConnection: 1024,
  maxBufferedBytes: 8 * 2 ** 20,
  maxUnreadBytesPerConnection: 16 * 2 ** 20,
  maxUnreadBytes: 64 * 2 ** 20,
  stallTimeoutMs: 5000,
  frameTimeoutMs: 30_000,
};

// V8 holds no longer string.
const bytes = is.integer(1, 500 * 2 ** 20);

/** What each limit must be. */
export const LIMIT_RULES: Rules<RpcLimits> = {
  maxBodyBytes: bytes,
  maxBatchSize: is.count,
  batchConcurrency: is.count,
  // Validation recurses, and the stack is finite.
  maxDepth: is.integer(2, 1000),
  maxResponseBytes: bytes,
  timeoutMs: is.milliseconds,
  maxInFlight: is.either(is.count, is.oneOf(Infinity)),
  shutdownTimeoutMs: is.integer(0, 2 ** 31 - 1),
  maxConnections: is.count,
  maxCallsPerConnection: is.count,
  maxSubscriptionsPerConnection: is.count,
  maxBufferedBytes: is.count,
  maxUnreadBytesPerConnection: is.count,
  maxUnreadBytes: is.count,
  stallTimeoutMs: is.milliseconds,
  frameTimeoutMs: is.milliseconds,
};
