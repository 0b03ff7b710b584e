import type { IncomingMessage, ServerResponse } from 'node:http';
import type { RpcHeaders } from '../seams/headers.js';
import type { RpcOrigin } from '../seams/message.js';

/** A request as its framework presents it. */
interface FrameworkRequest {
  ip?: string | undefined;
  user?: unknown;
}

/** One HTTP request, in the shape that Express, Fastify and node:http are all translated into. */
export class HttpOrigin implements RpcOrigin {
  /** A feature's route may give it its own name. */
  transport = 'http';
  readonly headers: RpcHeaders;
  readonly user: unknown;
  namespace: string | undefined = undefined;
  #ip: string | undefined;

  constructor(
    readonly raw: IncomingMessage,
    readonly rawResponse: ServerResponse,
    /** The path below the endpoint's, without slashes at its ends. */
    readonly subpath: string,
    readonly request?: object,
    readonly response?: object,
    ip?: string,
  ) {
    this.#ip = ip;
    this.headers = raw.headers;
    // On Fastify, Nest middleware writes to the raw request.
    this.user = (request as FrameworkRequest | undefined)?.user ?? (raw as FrameworkRequest).user;
  }

  // Frameworks work the address out on every read, so it waits until somebody asks.
  get ip(): string | undefined {
    return (this.#ip ??=
      (this.request as FrameworkRequest | undefined)?.ip ?? this.raw.socket.remoteAddress);
  }

  get url(): string | undefined {
    return this.raw.url;
  }

  get socket(): object {
    return this.raw.socket;
  }

  watch(gone: () => void): void {
    if (this.rawResponse.destroyed) gone();
    else this.rawResponse.on('close', gone);
  }
}

/** The part of a URL's path below `base`, decoded. */
export function subpathOf(url: string, base: string): string {
  if (url.length <= base.length) return '';
  const [path = ''] = url.split('?', 1);
  const subpath = path
    .split('/')
    .filter(Boolean)
    .slice(base.split('/').filter(Boolean).length)
    .join('/');
  try {
    return decodeURIComponent(subpath);
  } catch {
    return subpath;
  }
}
