import type { ServerResponse } from 'node:http';
import { pipeline, Readable } from 'node:stream';
import { isLarge } from '../../support/socket-writes.js';

/** What to send, in the shape that each framework is handed. */
export interface HttpReply {
  status: number;
  /** By their names in lower case. */
  headers: Record<string, string | string[]>;
  /** A stream is sent as it comes, and destroyed if the caller leaves. */
  body: string | Buffer | Readable | undefined;
  /** For a stream: resolves when its last bytes are known, with how many have yet to leave. */
  rest?: Promise<number>;
}

// New bytes for every large reply would cost half as much again as the reply.
const MAX_TEXT_IN_WRITES = 8 * 2 ** 20;
let textInWrites = 0;

/** A text to write, or its bytes if too many large texts are on the heap, waiting for their readers. */
export function bodyFor(response: ServerResponse, text: string): string | Buffer {
  if (!isLarge(text)) return text;
  const { length } = text;
  // A response without a socket waits behind another, and may never tell that it has closed.
  if (textInWrites + length > MAX_TEXT_IN_WRITES || !response.socket?.writable)
    return Buffer.from(text);
  textInWrites += length;
  response.once('close', () => (textInWrites -= length));
  return text;
}

/** Keeps the cookies and `Vary` values that the app has set on its response already. */
export function keepListHeaders({ headers }: HttpReply, existing: (name: string) => unknown): void {
  for (const name of ['set-cookie', 'vary']) {
    const own = headers[name];
    const earlier = own && (existing(name) as string | string[] | undefined);
    // A library that adds a cookie hands back those that it found, which may be outdated by now.
    if (own && earlier) headers[name] = [...new Set([earlier, own].flat())];
  }
}

/** Releases a reply that will not be sent. */
export function discardReply({ body }: HttpReply): void {
  if (body instanceof Readable) body.destroy();
}

/** Writes a reply to Node's own response, which Express's is too. */
export function writeReply(response: ServerResponse, reply: HttpReply): void {
  // The app's middleware may have answered meanwhile, on a timeout of its own.
  if (response.headersSent) return discardReply(reply);
  const { status, headers } = reply;
  const body = typeof reply.body === 'string' ? bodyFor(response, reply.body) : reply.body;
  keepListHeaders(reply, (name) => response.getHeader(name));
  // Middleware may add a cookie inside `writeHead`, and the headers given to it would replace that.
  if (headers['set-cookie']) {
    response.setHeader('set-cookie', headers['set-cookie']);
    delete headers['set-cookie'];
  }
  if (body instanceof Readable) {
    // Either end's failure destroys the other, and there is nobody left to tell.
    pipeline(body, response.writeHead(status, headers), () => undefined);
    return;
  }
  if (body !== undefined) headers['content-length'] = String(Buffer.byteLength(body));
  response.writeHead(status, headers).end(body);
}
