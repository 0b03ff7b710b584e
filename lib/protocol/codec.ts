import type { RpcError } from './rpc-error.js';

/** The id of a call. An integer that no double holds is a bigint. */
export type RpcId = string | number | bigint | null;

/** One call, as a codec read it. */
export interface RpcRequest {
  method: string;
  params: unknown;
  /** `undefined` makes it a notification, which is never answered. */
  id: RpcId | undefined;
  /** Further members of the envelope; `ctx.meta`. */
  meta?: Record<string, unknown> | undefined;
  /** Its format has no named params, so a sole object among `params` may stand for them. */
  isPositional?: boolean | undefined;
  /** Its format gives every method a version, so `name@1` also finds a method that has none. */
  isVersioned?: boolean | undefined;
  /** Its callers add the method's name to the URL, so a path that ends in it is no namespace. */
  isNamedInPath?: boolean | undefined;
  /** Set when this entry is no valid call: nothing runs, and this is its answer. */
  error?: RpcError | undefined;
  /** Set, beside `error`, when the entry is a reply. On a connection it answers `ctx.peer.call`. */
  answer?: RpcAnswer | undefined;
}

/** A peer's reply to a call of the server's. */
export interface RpcAnswer {
  result?: unknown;
  error?: Error | undefined;
}

/** What a codec is told about the message it reads. */
export interface RpcDecodeOptions {
  /** The character encoding that the transport declared. */
  charset: string | undefined;
  /** The deepest nesting to accept. */
  maxDepth: number;
  /** The longest batch. The dispatcher enforces it; a codec may use it to give up early. */
  maxBatchSize: number;
}

/** Turns bytes into calls, and outcomes into text. It gets back the requests that it made. */
export interface RpcCodec<Request extends RpcRequest = RpcRequest> {
  /** The media types it reads, in lower case. Replies have the first. */
  readonly mediaTypes: readonly [string, ...string[]];
  /** Its peers take any HTTP status but 200 for a failure of the transport, so errors get 200 too. */
  readonly isAlwaysOk?: boolean;
  /** Lets it share a media type with another codec, which gets the messages that it does not claim. */
  claims?(body: Uint8Array | string, options: RpcDecodeOptions): boolean;
  /** Reads one call or a batch. Throws an `RpcError` when the whole message is unreadable. */
  decode(body: Uint8Array | string, options: RpcDecodeOptions): Request | Request[];
  /** Writes a result. If it throws, that call alone is answered with an internal error. */
  encodeResult(result: unknown, request: Request): string;
  /** Writes an error. There is no request when the whole message was refused. */
  encodeError(error: RpcError, request: Request | undefined): string;
  /** Joins the replies of a batch, which are in request order. */
  encodeBatch(replies: string[]): string;
  /** Writes a call to the peer of a connection, or without an id a notification or an event. */
  encodeCall?(method: string, params: unknown, id?: RpcId): string;
}
