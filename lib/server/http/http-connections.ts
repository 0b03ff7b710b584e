import type { ServerResponse } from 'node:http';
import type { Server, Socket } from 'node:net';
import { clearTimeout, setTimeout } from 'node:timers';
import { Server as TlsServer } from 'node:tls';
import { SIGN_OFF } from '../../protocol/sign-off.js';
import { Arrivals } from '../arrivals.js';

/** What Node's HTTP server keeps on a socket. After an upgrade, and for HTTP/2, it has no parser. */
type HttpSocket = Socket & {
  server?: object;
  parser?: object | null;
  _httpMessage?: ServerResponse | null;
};

// 408 is how HTTP says that a request in transit was not read, and may be sent again.
const LAST_RESPONSE = `HTTP/1.1 408 Request Timeout\r\nConnection: close\r\nContent-Length: 0\r\n${SIGN_OFF.header}: shuttingDown\r\n\r\n`;

// Many clients do not watch an idle connection, and never close their side.
const LINGER_MS = 250;
const LINGER_UNDER_LOAD_MS = 1000;
// A busy client still opens connections for calls that it began before it read a refusal.
const RECONNECT_MS = 300;

const byServer = new WeakMap<object, HttpConnections>();

/** The connections of an HTTP server, to close them so that no caller is left in doubt. */
export class HttpConnections {
  readonly #arrivals = new Arrivals();
  readonly #open = new Set<HttpSocket>();
  readonly #callers = new Set<HttpSocket>();
  #isUnderLoad = false;
  #hasStopped = false;

  /** Notes that a socket carries calls. A connection that has only served REST is left to Nest. */
  static noteCall(socket: HttpSocket | undefined, isClosing: boolean): void {
    const connections = socket?.server && byServer.get(socket.server);
    if (!connections) return;
    if (!connections.#callers.has(socket)) remember(socket, connections.#callers);
    if (!isClosing) return;
    connections.#isUnderLoad = true;
    connections.#arrivals.expectMore(RECONNECT_MS);
  }

  watch(server: Server): void {
    if (byServer.get(server) === this) return;
    byServer.set(server, this);
    this.#arrivals.watch(server);
    server.on(server instanceof TlsServer ? 'secureConnection' : 'connection', (socket: Socket) => {
      if (!this.#open.has(socket)) remember(socket, this.#open);
      // Its TLS handshake was under way.
      if (this.#hasStopped && !server.listening) void signOff(socket, LINGER_MS);
    });
  }

  /** Stops listening, and closes the connections that have carried calls, or nothing yet. */
  async close(timeoutMs: number): Promise<void> {
    await this.#arrivals.close(timeoutMs);
    this.#hasStopped = true;
    const silent = [...this.#open].filter(({ bytesRead }) => bytesRead === 0);
    const lingerMs = Math.min(this.#isUnderLoad ? LINGER_UNDER_LOAD_MS : LINGER_MS, timeoutMs);
    await Promise.all([...this.#callers, ...silent].map((socket) => signOff(socket, lingerMs)));
  }
}

function remember(socket: Socket, sockets: Set<Socket>): void {
  if (socket.destroyed) return;
  sockets.add(socket);
  socket.once('close', () => sockets.delete(socket));
}

/** Resolves when the socket has closed, or after `lingerMs` if it is still busy with a response. */
function signOff(socket: HttpSocket, lingerMs: number): Promise<void> {
  if (socket.destroyed || !socket.parser) return Promise.resolve();
  return new Promise((resolve) => {
    const timer = setTimeout(() => {
      if (socket.writableFinished) socket.destroy();
      resolve();
    }, lingerMs);
    socket.once('close', () => {
      clearTimeout(timer);
      resolve();
    });
    endBetweenRequests(socket);
  });
}

function endBetweenRequests(socket: HttpSocket): void {
  if (!socket.writable) return;
  if (socket._httpMessage) {
    socket._httpMessage.once('finish', () => endBetweenRequests(socket));
    return;
  }
  // A listener of its own takes the socket from Node's parser, so that nothing more can run.
  // It reads on, or a request in transit would get a reset in place of the response.
  socket.removeAllListeners('data').on('data', () => undefined);
  socket.end(LAST_RESPONSE).resume();
  // Nest waits for every connection, also for one that was busy until now.
  setTimeout(() => socket.destroy(), LINGER_UNDER_LOAD_MS).unref();
}
