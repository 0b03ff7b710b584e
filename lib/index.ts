export type { Injected } from './client/types.js';
export {
  getRpcContext,
  RpcController,
  RpcCtx,
  RpcMethod,
  RpcNamespace,
  RpcParam,
  RpcParams,
  RpcSubscription,
  type RpcControllerOptions,
  type RpcNamespaceOptions,
} from './nest/discovery/decorators.js';
export {
  InjectRpcClient,
  JsonRpcClientModule,
  type JsonRpcClientAsyncOptions,
  type JsonRpcClientRegistration,
  type NestRpcCallOptions,
  type NestRpcClient,
  type RpcServiceProvider,
} from './nest/module/client.module.js';
export {
  JsonRpcModule,
  type JsonRpcAsyncOptions,
  type JsonRpcOptionsFactory,
} from './nest/module/json-rpc.module.js';
export type { RpcParamOptions } from './nest/discovery/metadata.js';
export { RpcServer, type RpcCallContext } from './nest/module/rpc-server.js';
export type { RpcHandler } from './nest/module/runtime-methods.js';
export * from './protocol/index.js';
export { tracked, type Tracked } from './protocol/tracked.js';
export type { RpcTypes } from './protocol/types.js';
export type { RpcAnswer, RpcCodec, RpcDecodeOptions, RpcRequest } from './protocol/codec.js';
export { jsonRpc, type JsonRpcCodecOptions } from './protocol/json-rpc.codec.js';
export type {
  RpcClass,
  RpcMethodInfo,
  RpcMethodOptions,
  RpcParamInfo,
  RpcSchema,
  RpcType,
  RpcValidationOptions,
} from './protocol/method.js';
export type { RpcConnection, RpcLink } from './server/seams/link.js';
export type { RpcPeer } from './server/seams/peer.js';
export { RpcContext } from './server/seams/context.js';
export { type RpcHeaders } from './server/seams/headers.js';
export type { RpcLimits } from './server/settings/limits.js';
export type { JsonRpcOptions, RpcDocs, RpcEndpointOptions } from './server/settings/options.js';
export type { RpcAppServer, RpcEndpoint } from './server/seams/endpoint.js';
export type { RpcHooks } from './server/seams/hooks.js';
export type { RpcLogger } from './server/seams/logger.js';
export type { RpcMiddleware, RpcMiddlewareFunction } from './server/seams/middleware.js';
export type { RpcOrigin, RpcReply } from './server/seams/message.js';
export type { RpcTransport } from './server/seams/transport.js';
