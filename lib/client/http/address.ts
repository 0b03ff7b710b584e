/** What to do about a URL that HTTP cannot reach. The CLI says the same. */
export const NO_HTTP_ADDRESS =
  "is no HTTP address. Give the endpoint's URL, as in http://127.0.0.1:3000/rpc.";

/** A URL, taken apart from its credentials. */
export interface Address {
  /** Has no credentials, unless it is malformed: never put it in an error. */
  href: string;
  isHttp: boolean;
  /** The credentials, as Basic auth. */
  headers?: { authorization: string };
}

/** Moves `user:password@` into a header. `fetch` refuses such a URL, and quotes it in its error. */
export function readAddress(given: string | URL): Address {
  const href = String(given);
  let url: URL;
  try {
    url = new URL(href, (globalThis as { location?: { href: string } }).location?.href);
  } catch {
    return { href, isHttp: false };
  }
  const isHttp = /^https?:/.test(url.protocol);
  if (!url.username && !url.password) return { href, isHttp };
  // Byte by byte, which is what `btoa` takes. A "%" that starts no escape stays.
  const bytes = `${url.username}:${url.password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  url.username = '';
  url.password = '';
  return { href: url.href, isHttp, headers: { authorization: `Basic ${btoa(bytes)}` } };
}
