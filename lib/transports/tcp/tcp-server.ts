import net from 'node:net';
import tls from 'node:tls';
import { Arrivals } from '../../server/arrivals.js';
import type { RpcEndpoint } from '../../server/seams/endpoint.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import {
  LISTEN_RULES,
  Listener,
  type ListeningTransport,
  type ListenOptions,
} from '../listener.js';
import { admit, type OnConnect } from '../on-connect.js';
import { coalesceWrites, destroySoon } from '../sockets.js';
import { FRAMINGS, type Framing } from '../stream/framing.js';
import { serveStream } from '../stream/serve-stream.js';

/** Options of `tcpServer()`. */
export interface TcpServerOptions extends ListenOptions {
  /** Default: `'line'`. */
  framing?: Framing;
  /** Refuses or identifies a connection, by its address or its TLS certificate. */
  onConnect?: OnConnect;
}

const RULES: Rules<TcpServerOptions> = {
  ...LISTEN_RULES,
  framing: is.oneOf(...FRAMINGS),
  onConnect: is.function,
};
// A peer that has stopped sending may be gone, or may wait for its replies, as `nc` does.
const HALF_CLOSE_MS = 250;
const HTTP_REQUEST = /^(GET|HEAD|POST|OPTIONS) /;

/** Serves an endpoint over TCP or a Unix socket, with or without TLS. */
export function tcpServer(options: TcpServerOptions): ListeningTransport {
  checkOptions('tcpServer()', options, RULES);
  const arrivals = new Arrivals();
  const listener = new Listener('tcpServer()', options, arrivals);
  return {
    checksPeers: options.onConnect !== undefined,
    start(endpoint) {
      const accept = (socket: net.Socket): void => void serve(socket, endpoint, options, arrivals);
      const shared = {
        allowHalfOpen: true,
        noDelay: true,
        keepAlive: true,
        keepAliveInitialDelay: 30_000,
      };
      const server = options.tls
        ? tls.createServer(
            { handshakeTimeout: endpoint.limits.frameTimeoutMs, ...options.tls, ...shared },
            accept,
          )
        : net.createServer(shared, accept);
      // Node leaves a socket open whose handshake has timed out.
      server.on('tlsClientError', (_: Error, socket: net.Socket) => socket.destroy());
      return listener.open(server, endpoint);
    },
    stop: () => listener.close(),
    address: () => listener.address(),
  };
}

async function serve(
  socket: net.Socket,
  endpoint: RpcEndpoint,
  { framing = 'line', onConnect }: TcpServerOptions,
  arrivals: Arrivals,
): Promise<void> {
  // `close` follows, and tells all there is to know.
  socket.on('error', () => undefined);
  const info = { headers: {}, ip: socket.remoteAddress, socket };
  const caller = onConnect ? await admit(onConnect, info, endpoint) : {};
  // A peer that left meanwhile, as a health check does, has had its `end` event already.
  if (!caller || socket.destroyed || socket.readableEnded) return void socket.destroy();

  const signOff = (sendRefusal: () => void): void => {
    sendRefusal();
    arrivals.expectMore();
  };
  const connection = serveStream(
    endpoint,
    { transport: 'tcp', ...info, ...caller, signOff },
    framing,
    socket,
    {
      write(frame) {
        coalesceWrites(socket);
        socket.write(frame);
      },
      bufferedBytes: () => socket.writableLength,
      // It reads on, or the peer would get a reset in place of the last message.
      close: () => destroySoon(socket.end().resume()),
    },
  );
  // Any web page can post to a local port, and the body would pass for a message.
  socket.prependOnceListener('data', (chunk: Buffer) => {
    if (HTTP_REQUEST.test(chunk.toString('latin1', 0, 8)))
      connection.fail(new Error('this port does not speak HTTP'));
  });
  socket
    .on('drain', () => connection.drained())
    .on('end', () => setTimeout(() => connection.abandoned(), HALF_CLOSE_MS).unref())
    .on('close', () => connection.closed());
}
