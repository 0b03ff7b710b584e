import { once } from 'node:events';
import type { AddressInfo, Server, Socket } from 'node:net';
import type { TlsOptions } from 'node:tls';
import { Arrivals } from '../server/arrivals.js';
import { logThrown } from '../server/log.js';
import type { RpcEndpoint } from '../server/seams/endpoint.js';
import type { RpcTransport } from '../server/seams/transport.js';
import { is, type Rules } from '../support/check-options.js';
import { destroySoon } from './sockets.js';

/** Where a transport listens. Give `port` or `socketPath`. */
export interface ListenOptions {
  /** 0 takes a free one. */
  port?: number;
  /** A Unix socket, or a Windows pipe. */
  socketPath?: string;
  /** Default: `127.0.0.1`. */
  host?: string;
  /** Options of Node's TLS server, such as `key` and `cert`. */
  tls?: TlsOptions;
}

/** A transport that listens. */
export interface ListeningTransport extends RpcTransport {
  /** Where it listens, as Node's `server.address()` tells it; `null` before the app has started. */
  address(): AddressInfo | string | null;
}

/** What each option must be. */
export const LISTEN_RULES: Rules<ListenOptions> = {
  port: is.integer(0, 65535),
  socketPath: is.text,
  host: is.text,
  tls: is.object,
};

/** Throws unless there is exactly one address. */
export function checkAddress(
  name: string,
  { port, socketPath }: Pick<ListenOptions, 'port' | 'socketPath'>,
): void {
  if ((port === undefined) === (socketPath === undefined))
    throw new Error(`${name}: give either "port" or "socketPath".`);
}

/** Watches a server from its start, in order to end its listening without a loss. */
interface Closer {
  watch(server: Server): void;
  close(timeoutMs: number): Promise<void>;
}

/** Opens and closes the server of a transport. */
export class Listener {
  #server: Server | undefined;
  #timeoutMs = 0;
  readonly #sockets = new Set<Socket>();

  constructor(
    private readonly name: string,
    private readonly options: ListenOptions,
    private readonly closer: Closer = new Arrivals(),
  ) {
    checkAddress(name, options);
  }

  async open(server: Server, { logger, limits }: RpcEndpoint): Promise<void> {
    if (this.#server)
      throw new Error(`${this.name} is in use already. Give each endpoint its own.`);
    const { port, socketPath, host = '127.0.0.1' } = this.options;
    this.#timeoutMs = limits.shutdownTimeoutMs;
    this.closer.watch(server);
    server.on('connection', (socket: Socket) => {
      if (this.#sockets.has(socket)) return;
      this.#sockets.add(socket);
      socket.on('close', () => this.#sockets.delete(socket));
    });
    try {
      await once(server.listen(socketPath ? { path: socketPath } : { port, host }), 'listening');
    } catch (cause) {
      throw new Error(`${this.name} cannot listen: ${(cause as Error).message}`, { cause });
    }
    this.#server = server.on('error', (error) => logThrown(logger, `${this.name} failed`, error));
  }

  address(): AddressInfo | string | null {
    return this.#server?.address() ?? null;
  }

  /** Resolves once every socket is closed. One that does not close by itself is destroyed. */
  async close(): Promise<void> {
    const server = this.#server;
    this.#server = undefined;
    if (!server) return;
    await this.closer.close(this.#timeoutMs);
    for (const socket of this.#sockets) destroySoon(socket);
    await new Promise((resolve) => server.close(resolve));
  }
}
