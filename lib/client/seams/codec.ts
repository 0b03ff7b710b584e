import type { RpcId } from '../../protocol/codec.js';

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
