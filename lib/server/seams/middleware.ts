import type { RpcError } from '../../protocol/rpc-error.js';
import type { RpcContext } from './context.js';
import type { RpcEndpoint } from './endpoint.js';

/** Wraps one call. It returns the result, usually that of `next()`, or throws. */
export type RpcMiddlewareFunction = (ctx: RpcContext, next: () => Promise<unknown>) => unknown;

/** Middleware as an object or an injectable class. */
export interface RpcMiddleware {
  use(ctx: RpcContext, next: () => Promise<unknown>): unknown;
  /** Runs once at boot, with every endpoint that it serves. Throwing stops the boot. */
  setup?(endpoints: readonly RpcEndpoint[]): void | Promise<void>;
  /** @internal What it would refuse the call with, for a list of what a caller may use. Nothing runs. */
  refusalOf?(ctx: RpcContext): Promise<RpcError | undefined>;
  /** For the documents: the OpenAPI security schemes, by name, of which it demands one for a method. */
  securityOf?(covers: (pattern: string) => boolean): Record<string, object> | undefined;
}
