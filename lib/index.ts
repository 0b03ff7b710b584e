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
} from './nest/decorators.js';
export {
  InjectRpcClient,
  JsonRpcClientModule,
  type JsonRpcClientAsyncOptions,
  type JsonRpcClientRegistration,
  type NestRpcCallOptions,
  type NestRpcClient,
  type RpcServiceProvider,
} from './nest/client.module.js';
export {
  JsonRpcModule,
  type JsonRpcAsyncOptions,
  type JsonRpcOptionsFactory,
} from './nest/json-rpc.module.js';
export type { RpcParamOptions } from './nest/metadata.js';
export { RpcServer, type RpcCallContext } from './nest/rpc-server.js';
export type { RpcHandler } from './nest/runtime-methods.js';
export * from './protocol/index.js';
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
export type { RpcConnection, RpcLink, RpcPeer } from './server/connection/peer.js';
export { RpcContext, type RpcHeaders } from './server/context.js';
export type { RpcLimits } from './server/limits.js';
export type { JsonRpcOptions, RpcDocs, RpcEndpointOptions } from './server/options.js';
export type {
  RpcAppServer,
  RpcEndpoint,
  RpcHooks,
  RpcLogger,
  RpcMiddleware,
  RpcMiddlewareFunction,
  RpcOrigin,
  RpcReply,
  RpcTransport,
} from './server/seams.js';
