import { STATUS_CODES, type IncomingMessage, type Server } from 'node:http';
import type { Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { destroySoon } from '../sockets.js';

/** Serves some of a server's upgrade requests. */
export interface UpgradeHandler {
  claims(request: IncomingMessage): boolean;
  take(request: IncomingMessage, socket: Socket, head: Buffer): void;
}

/** Newer versions of Node ask this function whether a request with `Upgrade` is an upgrade. */
type AskingServer = Server & { shouldUpgradeCallback?: (request: IncomingMessage) => boolean };

const handlersOf = new WeakMap<Server, UpgradeHandler[]>();

/**
 * Shows a handler each upgrade before the server's listeners. As one of them it could not stop the
 * others, and a Nest gateway's closes every socket whose path it does not know.
 */
export function interceptUpgrades(server: AskingServer, handler: UpgradeHandler): void {
  const known = handlersOf.get(server);
  if (known) {
    known.unshift(handler);
    return;
  }
  const handlers = [handler];
  handlersOf.set(server, handlers);
  const handlerFor = (request: IncomingMessage): UpgradeHandler | undefined =>
    handlers.find((each) => each.claims(request));

  const emit = server.emit.bind(server) as (event: string, ...args: unknown[]) => boolean;
  server.emit = (event: string, ...args: unknown[]) => {
    const taker = event === 'upgrade' ? handlerFor(args[0] as IncomingMessage) : undefined;
    if (!taker) return emit(event, ...args);
    taker.take(...(args as Parameters<UpgradeHandler['take']>));
    return true;
  };
  server.on('upgrade', declineUpgrade);

  // Any listener makes Node treat all requests with `Upgrade` as upgrades, even a Java client's
  // plain call that offers h2c. One that nobody wants must stay a plain request.
  const shouldUpgrade = server.shouldUpgradeCallback?.bind(server);
  if (shouldUpgrade) {
    server.shouldUpgradeCallback = (request) =>
      shouldUpgrade(request) && (hasOtherListeners(server) || !!handlerFor(request));
  }
}

function hasOtherListeners(server: Server): boolean {
  return server.listenerCount('upgrade') > 1;
}

/**
 * Where Node does not ask first, an unwanted upgrade is put back without its offer. That cannot work
 * from Node 26 on, whose parser has taken the body by now.
 */
function declineUpgrade(
  this: Server,
  request: IncomingMessage,
  socket: Socket,
  head: Buffer,
): void {
  if (hasOtherListeners(this)) return;
  const { method, url, httpVersion, rawHeaders } = request;
  const headers = rawHeaders.map((name, at) =>
    at % 2 || /^upgrade$/i.test(name) ? '' : `${name}: ${rawHeaders[at + 1]}\r\n`,
  );
  socket.unshift(
    Buffer.concat([
      Buffer.from(`${method} ${url} HTTP/${httpVersion}\r\n${headers.join('')}\r\n`, 'latin1'),
      head,
    ]),
  );
  this.emit(this instanceof TlsServer ? 'secureConnection' : 'connection', socket);
}

/** Answers an upgrade with an HTTP status. */
export function refuseUpgrade(socket: Socket, status: number, reason: string): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Type: text/plain\r\nContent-Length: ${reason.length}`;
  destroySoon(socket.end(`${head}\r\n\r\n${reason}`).resume());
}
