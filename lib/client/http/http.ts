import { RpcError } from '../../protocol/rpc-error.js';
import { SIGN_OFF } from '../../protocol/sign-off.js';
import { NO_HTTP_ADDRESS, readAddress } from './address.js';
import { RpcProtocolError, RpcTransportError } from '../errors.js';
import type { RpcClientOptions } from '../options.js';
import type { RpcClientReply } from '../seams/codec.js';
import type { RpcClientMessage, RpcClientTransport } from '../seams/transport.js';
import type { Post } from './streams.js';

const EVENT_STREAM = 'text/event-stream';

// Only these show that no byte was sent. A browser tells nothing.
const NOT_CONNECTED =
  /^connect |ECONNREFUSED|ENOTFOUND|EAI_AGAIN|CONNECT_TIMEOUT|before secure TLS|unknown scheme|INVALID_URL/;

/** Sends each message as an HTTP POST. The option `url` of `createClient` is short for it. */
export function httpClient({
  url,
  fetch: ownFetch,
}: Pick<RpcClientOptions, 'fetch'> & { url: string | URL }): RpcClientTransport {
  const { href, isHttp, headers } = readAddress(url);
  // Another `fetch` may know other addresses, but its errors must not quote credentials either.
  const isBadAddress = !isHttp && (!ownFetch || href.includes('@'));
  const onClose = new Set<() => void>();

  const post: Post = async (message, readStream) => {
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    message.onGiveUp = (_, isLast) => {
      if (isLast) abort();
    };
    const accept = readStream && { accept: EVENT_STREAM };
    let response: Response;
    let body: Uint8Array | undefined;
    try {
      response = await (ownFetch ?? fetch)(href, {
        method: 'POST',
        headers: {
          'content-type': message.codec.mediaTypes[0],
          ...headers,
          ...message.headers,
          ...accept,
        },
        body: message.body,
        signal: controller.signal,
        // A redirect would take the credentials to another host.
        redirect: 'manual',
      });
      if (readStream && response.headers.get('content-type')?.startsWith(EVENT_STREAM))
        return await readStream(response, abort);
      body = await readUpTo(response, message.maxResponseBytes);
    } catch (cause) {
      throw cause instanceof RpcProtocolError ? cause : failureOf(cause, isBadAddress);
    }
    if (!body)
      throw new RpcProtocolError(
        `The reply is past the limit maxResponseBytes (${message.maxResponseBytes})`,
      );
    return repliesIn(response, body, message);
  };

  return {
    send(message) {
      if (!message.onEntry) return post(message);
      return post(message, async (response) =>
        (await loadStreams()).readReplies(response, message),
      );
    },
    subscribe(request, options) {
      const loading = loadStreams().then(({ subscribe }) =>
        subscribe(post, onClose, request, options),
      );
      // Not a generator, whose `return` would wait for the next event.
      const events: AsyncIterableIterator<unknown> = {
        next: () => loading.then((loaded) => loaded.next()),
        return: () => loading.then((loaded) => loaded.return()),
        [Symbol.asyncIterator]: () => events,
      };
      return events;
    },
    close() {
      for (const stop of onClose) stop();
    },
  };
}

function loadStreams(): Promise<typeof import('./streams.js')> {
  return import('./streams.js');
}

function failureOf(cause: unknown, isBadAddress: boolean): RpcTransportError {
  // Node's `fetch` wraps the system's error in one that says only "fetch failed".
  const underlying = (cause as Error).cause ?? cause;
  const { code = '', message } = Object(underlying) as Record<string, string>;
  const mayHaveRun = !NOT_CONNECTED.test(message + code);
  const detail = message || code;
  // These two go without their cause, which quotes the URL or the header with its secret.
  if (isBadAddress) return new RpcTransportError(`The URL ${NO_HTTP_ADDRESS}`, { mayHaveRun });
  if (/invalid header value/.test(detail))
    return new RpcTransportError('The request failed: invalid header value');
  const hint = /wrong version number/.test(detail) ? ' Check the scheme: try http://.' : '';
  return new RpcTransportError(`The request failed: ${detail}${hint}`, { cause, mayHaveRun });
}

/** The body, or `undefined` if it has more than `max` bytes. */
async function readUpTo({ body }: Response, max: number): Promise<Uint8Array | undefined> {
  const reader = body?.getReader() as ReadableStreamDefaultReader<Uint8Array> | undefined;
  const chunks: Uint8Array[] = [];
  let size = 0;
  while (reader) {
    const { value: chunk } = await reader.read();
    if (!chunk) break;
    size += chunk.length;
    if (size > max) {
      await reader.cancel();
      return undefined;
    }
    chunks.push(chunk);
  }
  return concat(chunks, size);
}

function concat(chunks: Uint8Array[], size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

/** The wait that `Retry-After` asks for, in seconds or by a date. `NaN` if it asks for none. */
function retryAfterMsOf(headers: Response['headers']): number {
  const value = headers.get('retry-after') ?? '';
  if (/^\d+$/.test(value)) return Number(value) * 1000;
  return Date.parse(value) - Date.now();
}

// A gateway's own JSON may have a member "error" too, but no id.
function isFromRpcServer({ id, error }: RpcClientReply): boolean {
  return id !== undefined && (!error || error instanceof RpcError);
}

function repliesIn(
  { ok, status, headers }: Response,
  body: Uint8Array,
  { codec, requests }: RpcClientMessage,
): RpcClientReply[] {
  if ((status === 408 || status === 429) && headers.has(SIGN_OFF.header))
    throw new RpcTransportError('The server is shutting down', {
      // The 429 of a batch would pass for a rate limit, which holds on every node.
      status: status === 408 ? status : undefined,
      mayHaveRun: false,
    });
  const type = headers.get('content-type') ?? '';
  const charset = /charset="?([\w-]+)/i.exec(type)?.[1];
  const retryAfterMs = retryAfterMsOf(headers);
  const noteWait = (error: object): void => {
    if (retryAfterMs >= 0) Object.assign(error, { retryAfterMs });
  };
  const expectsReply = requests.some(({ id }) => id !== undefined);
  let cause: unknown;
  try {
    const replies = codec.decodeReplies(body, requests, charset);
    for (const { error } of replies) {
      if (error) noteWait(error);
    }
    if (ok || replies.some(isFromRpcServer)) return replies;
  } catch (thrown) {
    cause = thrown;
    if (ok && !expectsReply) return [];
    if (ok && !/html/i.test(type))
      throw new RpcProtocolError('The reply cannot be read', { cause });
  }
  const hint = status === 404 ? '. Check the path: under a global prefix it is /<prefix>/rpc.' : '';
  const failure = new RpcTransportError(`HTTP ${status} without an RPC reply${hint}`, {
    cause,
    status,
    mayHaveRun: status !== 429,
  });
  noteWait(failure);
  throw failure;
}
