import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { RpcMethodInfo } from '../protocol/method.js';
import type { RpcError } from '../protocol/rpc-error.js';
import type { RpcConnection, RpcLink } from './connection/peer.js';
import type { RpcContext, RpcHeaders } from './context.js';
import type { RpcLimits } from './limits.js';

/** Wraps one call. It returns the result, usually that of `next()`, or throws. */
export type RpcMiddlewareFunction = (ctx: RpcContext, next: () => Promise<unknown>) => unknown;

/** Middleware as an object or an injectable class. */
export interface RpcMiddleware {
  use(ctx: RpcContext, next: () => Promise<unknown>): unknown;
  /** Runs once at boot, with every endpoint that it serves. Throwing stops the boot. */
  setup?(endpoints: readonly RpcEndpoint[]): void | Promise<void>;
  /** For the documents: the OpenAPI security schemes, by name, of which it demands one for a method. */
  securityOf?(covers: (pattern: string) => boolean): Record<string, object> | undefined;
}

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

/** Where an endpoint reports. */
export interface RpcLogger {
  warn(message: string): void;
  error(message: string, stack?: string): void;
}

/** The app's own HTTP server. */
export interface RpcAppServer {
  readonly server: Server;
  /** Where the endpoint is on it, with the global prefix. */
  readonly path: string | undefined;
  /** Where the paths below it start, which the prefix's `exclude` can make another place. */
  readonly pathOfNamespaces: string | undefined;
  /** A caller's address, by the app's trust-proxy setting. */
  addressOf(request: IncomingMessage): string | undefined;
}

/** An endpoint, as transports and middleware see it. */
export interface RpcEndpoint {
  readonly name: string;
  /** Its option `path`. */
  readonly path: string | false;
  /** None in an application context. */
  readonly appServer: RpcAppServer | undefined;
  readonly limits: Readonly<Required<RpcLimits>>;
  readonly logger: RpcLogger;
  /** Built-in ones are those under `rpc.`. */
  methods(withBuiltIns?: boolean): RpcMethodInfo[];
  /** Whether a name or a `prefix/*` pattern covers a method, by any of its names. */
  covers(pattern: string, method: Pick<RpcMethodInfo, 'name' | 'aliases'>): boolean;
  /** Runs a message and answers it, at once if nothing has to wait. It never throws or rejects. */
  receive(body: Uint8Array | string, origin: RpcOrigin): RpcReply | Promise<RpcReply>;
  /** Runs again those calls of a message that were turned away. */
  retry(reply: RpcReply): RpcReply | Promise<RpcReply>;
  /** Answers every call of a message with the error, and runs none. */
  refuse(
    body: Uint8Array | string,
    origin: RpcOrigin,
    error: RpcError,
  ): RpcReply | Promise<RpcReply>;
  /** Answers an HTTP request as the mounted route does. `subpath` is what follows the endpoint's path. */
  serveHttp(request: IncomingMessage, response: ServerResponse, subpath: string, ip?: string): void;
  /** Starts a connection. Past `maxConnections`, or at shutdown, the peer is told so and dropped. */
  connect(link: RpcLink, origin: RpcOrigin): RpcConnection;
  /** Tells the endpoint's hooks. */
  emit<Name extends keyof RpcHooks>(
    hook: Name,
    ...args: Parameters<Required<RpcHooks>[Name]>
  ): void;
}

/** Moves bytes between callers and an endpoint, and knows nothing of their meaning. */
export interface RpcTransport {
  /** Starts taking messages. Runs after every provider's `onApplicationBootstrap`. */
  start(endpoint: RpcEndpoint): void | Promise<void>;
  /** Stops taking new work. Runs at shutdown, while calls in flight may still finish. */
  pause?(): void | Promise<void>;
  /** Releases everything. Runs once no call is in flight. */
  stop(): void | Promise<void>;
}
