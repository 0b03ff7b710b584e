import type { RpcId } from '../../protocol/codec.js';
import type { RpcMethodInfo } from '../../protocol/method.js';
import type { RpcPeer } from './peer.js';
import type { RpcHeaders } from './headers.js';

/**
 * Everything known about one call. A method gets it through `@RpcCtx()`.
 * It is a class so that a decorated signature can name it without `import type`.
 */
export abstract class RpcContext<User = unknown> {
  /** The canonical name of the method; for an unknown one, the name that was asked for. */
  abstract readonly method: string;
  /** The description of the method; `undefined` for an unknown one. */
  abstract readonly methodInfo: RpcMethodInfo | undefined;
  abstract readonly id: RpcId | undefined;
  abstract readonly isNotification: boolean;
  /** The params as they came. Middleware may replace them. */
  abstract params: unknown;
  /** The name of the endpoint. */
  abstract readonly endpoint: string;
  /** The name of the transport, such as `http`; `local` for `RpcServer`. */
  abstract readonly transport: string;
  abstract readonly headers: RpcHeaders;
  /** The caller's address; on the app's HTTP server, after its trust-proxy setting. */
  abstract readonly ip: string | undefined;
  /** The authenticated caller. The same value as `req.user` in guards, and this call's own copy. */
  abstract user: User | undefined;
  /** Aborts on timeout, on cancellation, and when the caller goes away. */
  abstract readonly signal: AbortSignal;
  /** Room for middleware and enhancers to pass things along, for this call alone. */
  abstract readonly state: Record<string, unknown>;
  /** The members of the envelope that the protocol does not define. */
  abstract readonly meta: Record<string, unknown>;
  /** Ties the reply to the log. The calls of a batch share it. */
  abstract readonly correlationId: string;
  /** The other end, where the call came on a connection. */
  abstract readonly peer: RpcPeer | undefined;
  /** Sets a header on the reply, where the transport has headers. */
  abstract setHeader(name: string, value: string | number | readonly string[]): void;
  /** Computes a value once for all the calls that came in one message. */
  abstract oncePerMessage<T>(key: object, compute: () => T): T;

  /** For a subscription that resumes: the id of the last `tracked()` event that the caller got. It is the caller's text. */
  get lastEventId(): string | undefined {
    return undefined;
  }

  /**
   * Tells the caller how far the call has come. It does nothing unless the caller asked.
   *
   * @example
   * ctx.progress(done, rows.length, 'Importing');
   */
  progress(progress: number, total?: number, message?: string): void;
  progress(): void {}
}
