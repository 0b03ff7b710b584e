import type { RpcClientHeaders, RpcClientMiddleware } from './seams/call.js';
import type { RpcClientCodec } from './seams/codec.js';
import type { RpcClientTransport } from './seams/transport.js';

/** When and how often a failed call is sent again. */
export interface RpcRetryOptions {
  /** The most attempts, the first included. */
  attempts: number;
  /** The longest wait after the first failure; it doubles each time. Default: 100. */
  delayMs?: number;
  /** The longest wait at all. A longer `Retry-After` ends the attempts. Default: 30,000. */
  maxDelayMs?: number;
}

/** Options of `createClient`. Give `url` or `transport`. */
export interface RpcClientOptions {
  /** The endpoint, over HTTP. */
  url?: string | URL;
  /** For `url`. Default: the global one. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  transport?: RpcClientTransport;
  /** A function is asked for each message; on a WebSocket, for each connection. */
  headers?: RpcClientHeaders;
  /** Further members of each envelope, such as `auth`. */
  meta?: Record<string, unknown>;
  /** For each attempt. Default: 30,000. */
  timeoutMs?: number;
  /** Default: 25 MiB. */
  maxResponseBytes?: number;
  /** Default: `'sequential'`. */
  id?: 'sequential' | 'random' | 'uuid' | (() => string | number | bigint);
  /** Default: `'2.0'`. */
  version?: '1.0' | '2.0';
  /** Another format than JSON-RPC. */
  codec?: RpcClientCodec;
  /** What `service()` puts between the prefix and the method. Default: `/`. */
  separator?: string;
  /** Sends the calls of one tick together, at most `maxSize` (100) a message. Default: false. */
  batch?: boolean | { maxSize?: number };
  /** Over HTTP, settles each call of a batch as its reply arrives. Default: false. */
  streamBatches?: boolean;
  /** Default: one attempt. */
  retry?: RpcRetryOptions;
  /** The names of the methods that may be repeated even if they may have run. */
  idempotent?: readonly string[];
  /** Wraps each call, the first outermost. */
  middleware?: readonly RpcClientMiddleware[];
}
