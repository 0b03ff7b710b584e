import { SIGN_OFF } from '../../protocol/sign-off.js';
import { readAddress } from '../http/address.js';
import type { RpcClientHeaders } from '../seams/call.js';
import type { RpcClientTransport } from '../seams/transport.js';
import type { RpcConnectionOptions } from './channel.js';
import { connectionClient } from './connection.js';

/** Options of `wsClient()`. A function is asked for each connection. */
export interface WsClientOptions extends RpcConnectionOptions {
  url: string | URL | (() => string | URL | Promise<string | URL>);
  protocols?: string | string[];
  /** For the upgrade request. A browser cannot send any. Default: the client's. */
  headers?: RpcClientHeaders;
  /** Default: in Node that of the package `ws`, if it is installed; else the global one. */
  WebSocket?: new (url: string, ...rest: never[]) => unknown;
}

/** What a browser's WebSocket and ws's have in common, and what only ws's has. */
interface Socket {
  binaryType: string;
  bufferedAmount: number;
  onopen: () => void;
  onmessage: (event: { data: string | ArrayBuffer }) => void;
  onerror: (event: { error?: unknown }) => void;
  onclose: (event: { code: number; reason: string }) => void;
  send(text: string): void;
  close(code: number): void;
  _socket?: { writableCorked: number; writableLength: number; cork(): void; uncork(): void } | null;
  isPaused?: boolean;
  pause?(): void;
  resume?(): void;
  pong?(): void;
}

const LIFE_SIGN_MS = 200;
const MAX_CORKED_BYTES = 800;

type SocketClass = new (url: string, protocols?: string | string[], options?: object) => Socket;

/**
 * A client's transport over WebSocket, for browsers and Node.
 *
 * @example
 * ```ts
 * const client = createClient({ transport: wsClient({ url: 'ws://127.0.0.1:3000/rpc' }) });
 * for await (const tick of client.subscribe<number>('clock/ticks')) console.log(tick);
 * ```
 */
export function wsClient(options: WsClientOptions): RpcClientTransport {
  const { url, protocols } = options;
  let { headers } = options;
  const transport = connectionClient(async (events) => {
    const Class = (options.WebSocket ?? (await defaultClass())) as SocketClass;
    if (headers && !('pause' in Class.prototype))
      throw new Error(
        'only the package "ws" can send headers; in a browser, use "meta" or the URL',
      );
    const address = String(typeof url === 'function' ? await url() : url);
    const given = typeof headers === 'function' ? await headers() : headers;
    const socket = openSocket(Class, address, protocols, given, events.maxBytes);
    let lifeSign: ReturnType<typeof setInterval> | undefined;
    socket.binaryType = 'arraybuffer';
    socket.onopen = events.opened;
    socket.onmessage = ({ data }) =>
      events.message(typeof data === 'string' ? data : new Uint8Array(data));
    socket.onerror = ({ error }) => events.closed(error);
    socket.onclose = ({ code, reason }) => {
      if (code === 1001 && reason === SIGN_OFF.closeReason) events.signedOff();
      else if (code === 1009) events.closed(new Error('a message was too large for the server'));
      else events.closed();
    };
    return {
      send(text) {
        // In Node, several messages of one turn share a system call.
        const stream = socket._socket;
        if (stream?.writableCorked && stream.writableLength > MAX_CORKED_BYTES) stream.uncork();
        if (stream && !stream.writableCorked) {
          stream.cork();
          queueMicrotask(() => stream.uncork());
        }
        socket.send(text);
      },
      bufferedBytes: () => socket.bufferedAmount,
      setPaused(isPaused) {
        clearInterval(lifeSign);
        if (!isPaused || !socket.pause) return socket.resume?.();
        socket.pause();
        // It cannot see the server's pings now, and would be taken for dead.
        lifeSign = setInterval(() => socket.pong?.(), LIFE_SIGN_MS);
      },
      close() {
        clearInterval(lifeSign);
        if (socket.isPaused) socket.resume?.();
        socket.close(1000);
      },
    };
  }, options);
  return {
    ...transport,
    open(client) {
      headers ??= client.headers;
      transport.open?.(client);
    },
  };
}

function openSocket(
  Class: SocketClass,
  address: string,
  protocols: WsClientOptions['protocols'],
  headers: Record<string, string> | undefined,
  maxPayload: number,
): Socket {
  try {
    if (!('pause' in Class.prototype)) return new Class(address, protocols);
    // The package would send the credentials with their percent escapes.
    const { href, headers: basic } = readAddress(address);
    return new Class(href, protocols, { headers: { ...basic, ...headers }, maxPayload });
  } catch (error) {
    if (!address.includes('@') || !/url/i.test((error as Error).message)) throw error;
  }
  // Without the cause, which quotes the URL with its credentials.
  throw new Error('the URL is no WebSocket address, such as ws://127.0.0.1:3000/rpc');
}

async function defaultClass(): Promise<unknown> {
  const scope = globalThis as { WebSocket?: unknown; process?: { versions?: { node?: string } } };
  if (scope.process?.versions?.node) {
    // Not a literal, so that no bundler follows it.
    const name = ['w', 's'].join('');
    const loading = import(/* webpackIgnore: true */ /* @vite-ignore */ name);
    const loaded = (await loading.catch(() => undefined)) as { default?: unknown } | undefined;
    if (loaded?.default) return loaded.default;
  }
  if (scope.WebSocket) return scope.WebSocket;
  throw new Error('wsClient() needs the package "ws" here. Install it: npm install ws');
}
