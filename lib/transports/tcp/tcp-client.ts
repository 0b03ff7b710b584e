import net from 'node:net';
import tls from 'node:tls';
import { connectionClient } from '../../client/connection/connection.js';
import { pooled } from '../../client/connection/pool.js';
import type { RpcClientTransport } from '../../client/seams/transport.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import { checkAddress, LISTEN_RULES } from '../listener.js';
import { destroySoon } from '../sockets.js';
import {
  STREAM_CLIENT_RULES,
  streamChannel,
  type StreamClientOptions,
} from '../stream/stream-channel.js';

/** Options of `tcpClient()`. Give `port` or `socketPath`. */
export interface TcpClientOptions extends StreamClientOptions {
  port?: number;
  /** Default: `127.0.0.1`. */
  host?: string;
  socketPath?: string;
  /** `true`, or options of Node's `tls.connect`. */
  tls?: boolean | tls.ConnectionOptions;
  /** The most connections; a further one opens when all are busy. Default: 1. */
  pool?: number;
}

const RULES: Rules<TcpClientOptions> = {
  ...STREAM_CLIENT_RULES,
  ...LISTEN_RULES,
  tls: is.either(is.boolean, is.object),
  pool: is.count,
};

/** A client's transport over TCP or a Unix socket. */
export function tcpClient(options: TcpClientOptions): RpcClientTransport {
  checkOptions('tcpClient()', options, RULES);
  checkAddress('tcpClient()', options);
  const { port = 0, host = '127.0.0.1', socketPath, pool = 1 } = options;
  const address = socketPath ? { path: socketPath } : { port, host };
  const servername = socketPath || net.isIP(host) ? undefined : host;
  const connection = (): RpcClientTransport =>
    connectionClient((events) => {
      const socket = options.tls
        ? tls.connect(
            { servername, ...(options.tls === true ? {} : options.tls), ...address },
            events.opened,
          )
        : net.connect(address, events.opened);
      socket
        .setNoDelay()
        .setKeepAlive(true, 30_000)
        .on('error', events.closed)
        .on('close', () => events.closed());
      return streamChannel(
        socket,
        socket,
        () => (socket.connecting ? socket.destroy() : destroySoon(socket.end())),
        options,
        events,
      );
    }, options);
  return pool === 1 ? connection() : pooled(Array.from({ length: pool }, connection));
}
