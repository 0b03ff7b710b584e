export * from '../protocol/index.js';
export { balance, type BalanceOptions } from './balance/balance.js';
export type { RpcNode, RpcResolver } from './balance/nodes.js';
export { createClient } from './client.js';
export {
  RpcProtocolError,
  RpcTimeoutError,
  RpcTransportError,
  type RpcTransportErrorOptions,
} from './errors.js';
export type { RpcClientHandler, RpcConnectionOptions } from './connection/channel.js';
export { wsClient, type WsClientOptions } from './connection/ws.js';
export { httpClient } from './http/http.js';
export { logCalls } from './log-calls.js';
export type { RpcClientOptions, RpcRetryOptions } from './options.js';
export type * from './seams/call.js';
export type * from './seams/codec.js';
export type * from './seams/transport.js';
export type {
  Injected,
  Jsonified,
  RpcBatchEntry,
  RpcClient,
  RpcErrorOf,
  RpcService,
  RpcServiceOptions,
} from './types.js';
