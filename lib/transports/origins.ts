import type { IncomingHttpHeaders } from 'node:http';

// A URL parser would find a host in much else, such as `user@host` or `host/path`.
const SCHEME_AND_HOST = /^[\w+.-]+:\/\/[^\s/\\?#@]+$/;

/**
 * Tells whether an upgrade comes from the server's own host or a listed origin. Browsers apply no
 * CORS to a WebSocket, yet send the user's cookies. Other clients send no origin.
 */
export function originCheck(
  origins: '*' | readonly string[],
): (headers: IncomingHttpHeaders) => boolean {
  if (origins === '*') return () => true;
  const listed = new Set(origins.map(canonical));
  return ({ origin, host = '' }) => {
    if (origin === undefined || listed.has(canonical(origin))) return true;
    if (!URL.canParse(origin)) return false;
    // A proxy may have ended TLS, so only the page's scheme tells which port is the default.
    const page = new URL(origin);
    return canonical(`${page.protocol}//${host}`) === `${page.protocol}//${page.host}`;
  };
}

/** An origin as a browser writes it: in lower case, with a short IPv6 address and no default port. */
export function canonical(origin: string): string {
  if (!SCHEME_AND_HOST.test(origin) || !URL.canParse(origin)) return origin;
  // Not `url.origin`, which is "null" for every scheme of an app or an extension.
  const { protocol, host } = new URL(origin);
  return `${protocol}//${host.toLowerCase()}`;
}
