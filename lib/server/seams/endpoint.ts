import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { RpcMethodInfo } from '../../protocol/method.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import type { RpcConnection, RpcLink } from './link.js';
import type { RpcLimits } from '../settings/limits.js';
import type { FeatureHost } from './features.js';
import type { RpcHooks } from './hooks.js';
import type { RpcLogger } from './logger.js';
import type { RpcOrigin, RpcReply } from './message.js';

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
  /** @internal */
  readonly features: FeatureHost;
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
