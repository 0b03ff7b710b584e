import type { RpcHeaders } from './headers.js';

/** Where a message came from, as its transport knows it. */
export interface RpcOrigin {
  /** The name of the transport; `ctx.transport`. */
  transport: string;
  headers?: RpcHeaders | undefined;
  ip?: string | undefined;
  /** The caller, if the transport has identified one. */
  user?: unknown;
  /** Goes before every method name in the message. */
  namespace?: string | undefined;
  /** The HTTP request that guards get a view of. Without one they get a stand-in. */
  request?: object | undefined;
  /** The URL and the socket that the stand-in has. */
  url?: string | undefined;
  socket?: object | undefined;
  /** The HTTP response that takes cookies. */
  response?: object | undefined;
  /**
   * Called only if the reply has to be waited for. The transport calls `gone` when nobody can
   * receive the reply any more.
   */
  watch?(gone: () => void): void;
  /**
   * For a transport that delivers a batch again: the positions of the calls to leave out. The
   * endpoint adds each call that was neither turned away nor cut off.
   */
  settled?: Set<number> | undefined;
  /**
   * Called just before a shutdown closes the connection, if every call that was read is answered.
   * The transport tells the peer that no other will run: in its own way, or by `sendRefusal`, which
   * sends -32005 with the id `null`.
   */
  signOff?(sendRefusal: () => void): void;
}

/** The answer to one message. */
export interface RpcReply {
  /** `undefined` when there is nothing to answer. */
  readonly body: string | undefined;
  readonly mediaType: string;
  /** Set if a call was refused before its handler started, so that it could run later or on another instance. */
  readonly turnedAway: 'busy' | 'rateLimit' | 'shuttingDown' | undefined;
  /** A shutdown ended a call that was not finished. It may have run in part, as in a crash. */
  readonly isCutOff?: boolean;
  /** The headers that the calls set. */
  readonly headers: Readonly<Record<string, string | string[]>> | undefined;
}
