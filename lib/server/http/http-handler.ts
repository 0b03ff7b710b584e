import { createHash } from 'node:crypto';
import { stringifyJson } from '../../protocol/json/stringify-json.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import { SIGN_OFF } from '../../protocol/sign-off.js';
import { InternalError, InvalidRequestError, overLimit } from '../../protocol/standard-errors.js';
import { isKnownCharset } from '../../protocol/text.js';
import { andThen, type MaybeAsync } from '../../support/maybe-async.js';
import type { Connections } from '../connection/connections.js';
import { receive, type Core } from '../core.js';
import type { Exchange } from '../dispatch/exchange.js';
import { parseContentType, type Format } from '../reading/media-type.js';
import type { RpcConnection } from '../seams/link.js';
import { canDecompress, compress, decompress, KNOWN_ENCODINGS } from './compression.js';
import { EVENT_STREAM_HEADERS, EventStream, wantsEventStream } from './event-stream.js';
import { healthReply } from './health.js';
import type { HttpOrigin } from './http-origin.js';
import type { HttpReply } from './http-reply.js';
import type { HttpPages } from './http-routes.js';
import { HttpTarget } from './http-target.js';
import { TOO_LARGE, type Body } from './read-body.js';
import { needsSignOff, statusOf } from './status.js';

// A page on any site may post these with the user's cookies, and no preflight.
const SIMPLE_TYPES = ['', 'text/plain', 'application/x-www-form-urlencoded'];

/** What HTTP means for an endpoint: the same on Express, on Fastify and on its own listener. */
export class HttpHandler extends HttpTarget {
  /** Made once: Node and Fastify check a header faster if they have met the very string. */
  readonly #contentTypes: Map<string, string>;

  constructor(
    core: Core,
    private readonly connections: Connections,
    private readonly pages: readonly HttpPages[],
  ) {
    super(core);
    const types = core.settings.codecs.map(({ mediaTypes }) => mediaTypes[0]);
    this.#contentTypes = new Map(types.map((type) => [type, `${type}; charset=utf-8`]));
  }

  hasPage(subpath: string): boolean {
    return this.pages.some((pages) => pages.has(subpath));
  }

  protected answer(origin: HttpOrigin, body: Body | undefined): MaybeAsync<HttpReply> {
    return body === undefined ? this.#other(origin) : this.#post(origin, body);
  }

  refuse(
    origin: HttpOrigin,
    status: number,
    error: RpcError,
    format?: Format,
  ): MaybeAsync<HttpReply> {
    const refusal = this.core.reader.refusal(error, origin, format?.codec);
    return andThen(this.core.dispatcher.dispatch(refusal), (exchange) =>
      this.#reply(origin, exchange, status),
    );
  }

  #other(origin: HttpOrigin): MaybeAsync<HttpReply> {
    const hasHealth = this.core.settings.health && ['', 'health'].includes(origin.subpath);
    const isRead = ['GET', 'HEAD'].includes(origin.raw.method ?? '');
    if (isRead && hasHealth) return healthReply(this.core);
    const pages = isRead && this.pages.find((each) => each.has(origin.subpath));
    if (pages) return pages.get(origin);
    const hint =
      origin.subpath === 'docs' && this.pages.length === 0
        ? '; the page needs the option "docs"'
        : '';
    const error = new InvalidRequestError({ reason: `calls are sent with POST${hint}` });
    return andThen(this.refuse(origin, 405, error), (reply) => {
      reply.headers.allow = hasHealth ? 'GET, HEAD, POST' : 'POST';
      return reply;
    });
  }

  #post(origin: HttpOrigin, body: Body): MaybeAsync<HttpReply> {
    const format = this.#formatOf(origin);
    if (typeof format === 'string')
      return this.refuse(origin, 415, new InvalidRequestError({ reason: format }));
    const encoding = (origin.headers['content-encoding'] as string | undefined)
      ?.trim()
      .toLowerCase();
    if (!encoding || encoding === 'identity' || !Buffer.isBuffer(body))
      return this.#run(origin, body, format);
    if (!canDecompress(encoding)) {
      const reason = `the Content-Encoding must be ${KNOWN_ENCODINGS}`;
      return this.refuse(origin, 415, new InvalidRequestError({ reason }), format);
    }
    return decompress(body, encoding, this.core.settings.limits.maxBodyBytes).then(
      (plain) => this.#run(origin, plain, format),
      (error: RpcError) => this.#unreadable(origin, error, format),
    );
  }

  #unreadable(origin: HttpOrigin, error: RpcError, format: Format): MaybeAsync<HttpReply> {
    const { logger, settings } = this.core;
    if (error.code !== InternalError.code)
      return this.refuse(origin, settings.httpStatus === 'mapped' ? 400 : 200, error, format);
    logger.error(`A call cannot be read: ${(error.data as { reason: string }).reason}.`);
    return this.refuse(origin, 500, error, format);
  }

  /** How to read the body, or why it cannot be read. */
  #formatOf({ headers }: HttpOrigin): Format | string {
    const { settings } = this.core;
    const { defaultFormat } = this.core.reader;
    const header = (headers['content-type'] as string | undefined) ?? '';
    if (header === defaultFormat.codec.mediaTypes[0]) return defaultFormat;
    const { type, charset } = parseContentType(header);
    if (charset && charset !== 'utf-8' && !isKnownCharset(charset))
      return 'the charset is not supported; send UTF-8';
    const codec = settings.codecs.find(({ mediaTypes }) => mediaTypes.includes(type));
    if (codec) return { codec, charset };
    if (SIMPLE_TYPES.includes(type) && headers.origin === undefined)
      return { codec: defaultFormat.codec, charset };
    return `the Content-Type must be ${settings.codecs.map(({ mediaTypes }) => mediaTypes[0]).join(' or ')}`;
  }

  #run(origin: HttpOrigin, body: Body, format: Format): MaybeAsync<HttpReply> {
    const { core } = this;
    if (body === TOO_LARGE)
      return this.refuse(
        origin,
        413,
        overLimit('maxBodyBytes', core.settings.limits.maxBodyBytes),
        format,
      );
    if (!Buffer.isBuffer(body)) return this.#unreadable(origin, body, format);
    origin.namespace = origin.subpath;
    if (wantsEventStream(origin.headers.accept)) return this.#stream(origin, body, format);
    return andThen(receive(core, body, origin, format), (exchange) =>
      this.#reply(origin, exchange, this.#statusOf(exchange)),
    );
  }

  /** Answers with server-sent events, unless all is refused before the first of them. */
  #stream(origin: HttpOrigin, body: Buffer, format: Format): MaybeAsync<HttpReply> {
    const { reader, dispatcher } = this.core;
    const refusal = this.connections.refusal();
    if (refusal) {
      const refused = reader.read(body, origin, format);
      for (const call of refused.calls) call.life.moveTo('stopping', refusal);
      return andThen(dispatcher.dispatch(refused), () =>
        this.#reply(origin, refused, this.#statusOf(refused)),
      );
    }
    return new Promise((resolve) => {
      const stream = new EventStream(() => {
        connection.takeRefusal(exchange);
        const status = connection.isAnswered ? this.#statusOf(exchange) : 200;
        if (status === 200) {
          const headers = { ...headersOf(exchange), ...EVENT_STREAM_HEADERS };
          resolve({ status, headers, body: stream.body, rest: stream.rest });
        } else {
          stream.body.destroy();
          resolve(this.#reply(origin, exchange, status));
        }
      });
      const connection = this.connections.stream(stream, origin, format.codec);
      const exchange = reader.read(body, origin, format, connection);
      connection.serve(exchange);
      reportTo(connection, stream, origin);
    });
  }

  #statusOf(exchange: Exchange): number {
    return statusOf(exchange, this.core.settings.httpStatus === 'mapped');
  }

  #reply(origin: HttpOrigin, exchange: Exchange, status: number): MaybeAsync<HttpReply> {
    const { settings } = this.core;
    const { body } = exchange;
    const headers = headersOf(exchange);
    if (needsSignOff(exchange)) headers[SIGN_OFF.header] = 'shuttingDown';
    if (body === undefined) return { status, headers, body };

    if (settings.compression)
      headers.vary = [headers.vary ?? [], 'Accept-Encoding'].flat().join(', ');
    if (settings.etag && isUnchanged(origin, exchange, headers))
      return { status: 304, headers, body: undefined };
    headers['content-type'] = this.#contentTypes.get(exchange.mediaType) as string;
    if (!settings.compression) return { status, headers, body };

    const { minBytes = 1024 } = settings.compression === true ? {} : settings.compression;
    const accepted =
      Buffer.byteLength(body) >= minBytes ? origin.headers['accept-encoding'] : undefined;
    return andThen(accepted ? compress(body, String(accepted)) : undefined, (packed) => {
      if (packed) headers['content-encoding'] = packed.encoding;
      return { status, headers, body: packed?.data ?? body };
    });
  }
}

// Apart from `#stream`, whose closures would keep every result for as long as the caller stays.
function reportTo(connection: RpcConnection, stream: EventStream, origin: HttpOrigin): void {
  stream.onDrained = () => connection.drained();
  origin.watch(() => {
    connection.closed();
    stream.body.destroy();
  });
}

function headersOf(exchange: Exchange): HttpReply['headers'] {
  const headers = { 'x-request-id': exchange.correlationId };
  return exchange.headers ? Object.assign(headers, exchange.headers) : headers;
}

/** Tags a single call's result, and tells whether the caller has that result already. */
function isUnchanged(
  origin: HttpOrigin,
  { isBatch, calls: [call] }: Exchange,
  headers: HttpReply['headers'],
): boolean {
  if (isBatch || !call || call.error) return false;
  // Weak, and of the result alone: the id around it differs from call to call.
  const tag = `"${createHash('sha256').update(stringifyJson(call.result)).digest('base64url').slice(0, 27)}"`;
  headers.etag = `W/${tag}`;
  return origin.headers['if-none-match']?.includes(tag) ?? false;
}
