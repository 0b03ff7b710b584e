import { STATUS_CODES, type IncomingMessage, type Server } from 'node:http';
import type { Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import { destroySoon } from '../sockets.js';

/** Takes an upgrade request, and tells whether it was its own. */
export type UpgradeHandler = (request: IncomingMessage, socket: Socket, head: Buffer) => boolean;

/**
 * Shows a handler each upgrade before the server's listeners. As one of them it could not stop the
 * others, and a Nest gateway's closes every socket whose path it does not know.
 */
export function interceptUpgrades(server: Server, handler: UpgradeHandler): void {
  const emit = server.emit.bind(server) as (event: string, ...args: unknown[]) => boolean;
  server.emit = (event: string, ...args: unknown[]) =>
    (event === 'upgrade' && handler(...(args as Parameters<UpgradeHandler>))) ||
    emit(event, ...args);
  if (!server.listeners('upgrade').includes(declineUpgrade)) server.on('upgrade', declineUpgrade);
}

/**
 * Any listener makes Node treat all requests with `Upgrade` as upgrades, even a Java client's plain
 * call that offers h2c. If nobody else wants it, the request is put back without that offer.
 */
function declineUpgrade(
  this: Server,
  request: IncomingMessage,
  socket: Socket,
  head: Buffer,
): void {
  if (this.listenerCount('upgrade') > 1) return;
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
