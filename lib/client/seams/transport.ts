import type { RpcCallOptions, RpcClientHeaders, RpcSubscribeOptions } from './call.js';
import type { RpcClientCodec, RpcClientReply, RpcClientRequest } from './codec.js';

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
  /** Set if replies and progress are wanted as they come. `send` still resolves with all replies. */
  onEntry?: ((entry: RpcClientReply) => void) | undefined;
  /** The transport may set it, to hear when a call is given up, and whether it was the last. */
  onGiveUp?: (request: RpcClientRequest, isLast: boolean) => void;
}

/** Makes the call that opens a subscription, through the client's middleware and a given transport. */
export type RpcSubscribeRequest = (
  via: RpcClientTransport,
  options: RpcCallOptions,
) => Promise<unknown>;

/** Moves a client's messages. */
export interface RpcClientTransport {
  /** Resolves with the decoded replies, or rejects with an `RpcTransportError`. */
  send(message: RpcClientMessage): Promise<RpcClientReply[]>;
  /** Runs once, when a client takes it, with that client's options. */
  open?(
    client: Pick<RpcClientMessage, 'codec' | 'maxResponseBytes'> & { headers?: RpcClientHeaders },
  ): void;
  /** Only a transport that can carry events has it. */
  subscribe?(
    request: RpcSubscribeRequest,
    options: RpcSubscribeOptions,
  ): AsyncIterableIterator<unknown>;
  close?(): void | Promise<void>;
}
