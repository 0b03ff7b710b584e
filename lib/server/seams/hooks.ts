import type { RpcError } from '../../protocol/rpc-error.js';
import type { RpcContext } from './context.js';

/** Observers of calls. One that throws or rejects is logged, and changes nothing. */
export interface RpcHooks {
  /** A call arrived; it may yet be refused. */
  onRequest?(ctx: RpcContext): unknown;
  onResult?(ctx: RpcContext, result: unknown): unknown;
  /** A call or a notification failed. For a masked error, `error.cause` is what was thrown. */
  onError?(ctx: RpcContext, error: RpcError): unknown;
  /** A call ended, either way. */
  onResponse?(
    ctx: RpcContext,
    outcome: { result: unknown; error: RpcError | undefined; durationMs: number },
  ): unknown;
  onAuthSuccess?(ctx: RpcContext, user: unknown): unknown;
  onAuthFailure?(ctx: RpcContext, error: RpcError): unknown;
}
