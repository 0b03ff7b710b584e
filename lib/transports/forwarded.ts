import type { IncomingMessage } from 'node:http';

/** The caller's address, where so many proxies in front each add to `X-Forwarded-For`. */
export function forwardedAddress(request: IncomingMessage, proxies: number): string | undefined {
  const header = request.headers['x-forwarded-for'];
  if (proxies === 0 || typeof header !== 'string') return request.socket.remoteAddress;
  const addresses = header.split(',');
  return addresses[Math.max(0, addresses.length - proxies)]?.trim();
}
