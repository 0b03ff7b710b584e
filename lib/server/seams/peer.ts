import type { RpcHeaders } from './headers.js';

/** The other end of a connection; `ctx.peer`. */
export interface RpcPeer {
  readonly headers: RpcHeaders;
  readonly ip: string | undefined;
  /** Whom `onConnect` identified. */
  readonly user: unknown;
  /** Lasts as long as the connection. */
  readonly state: Record<string, unknown>;
  /** Aborts when the connection ends. */
  readonly signal: AbortSignal;
  /** Sends a notification. Tells whether it could; a peer that has stopped reading is dropped. */
  notify(method: string, params?: unknown): boolean;
  /** Calls a handler of the peer. The default time is the endpoint's `timeoutMs`. */
  call<Result = unknown>(
    method: string,
    params?: unknown,
    options?: { timeoutMs?: number; signal?: AbortSignal },
  ): Promise<Result>;
  close(): void;
}
