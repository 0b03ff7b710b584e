import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { InvalidRequestError } from '../../protocol/standard-errors.js';
import { earlierBody } from '../../server/http/earlier-body.js';
import type { HttpTarget } from '../../server/http/http-target.js';
import { HttpOrigin, subpathOf } from '../../server/http/http-origin.js';
import {
  bodyFor,
  discardReply,
  keepListHeaders,
  type HttpReply,
} from '../../server/http/http-reply.js';
import { readBody, type Body } from '../../server/http/read-body.js';
import { pathTaken } from './mount-errors.js';

interface Request {
  raw: IncomingMessage & { rawBody?: unknown };
  url: string;
  method: string;
  body?: Body;
  rawBody?: unknown;
}

interface Reply {
  raw: ServerResponse;
  sent: boolean;
  code(status: number): Reply;
  headers(headers: object): Reply;
  getHeader(name: string): unknown;
  removeHeader(name: string): void;
  send(body: unknown): void;
}

type Parser = (request: Request, stream: Readable, done: (error: null, body: Body) => void) => void;

/** The parts of a Fastify instance that are used here. */
export interface FastifyApp {
  register(plugin: (scope: FastifyApp, options: object, done: () => void) => void): unknown;
  removeAllContentTypeParsers(): void;
  addContentTypeParser(type: string, parse: Parser): void;
  setErrorHandler(
    handler: (error: Error & { code?: string }, request: Request, reply: Reply) => unknown,
  ): void;
  hasRoute(route: { method: string; url: string }): boolean;
  route(route: {
    method: string[];
    url: string;
    onSend: typeof spareHeap;
    handler: (request: Request, reply: Reply) => void;
  }): void;
}

const OTHER_METHODS = ['GET', 'HEAD', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];
const EMPTY = Buffer.alloc(0);

/** Puts an endpoint or a route on Fastify: at `base` itself, or at every path below it. */
export function mountOnFastify(
  app: FastifyApp,
  handler: HttpTarget,
  base: string,
  isBelow: boolean,
): void {
  const url = isBelow ? `${base === '/' ? '' : base}/*` : base;
  if (app.hasRoute({ method: 'POST', url })) {
    // The app's own wildcard keeps the paths below, as any route that spells them out does.
    if (isBelow) return;
    throw pathTaken(base);
  }
  const originOf = (request: Request, reply: Reply): HttpOrigin =>
    new HttpOrigin(
      request.raw,
      reply.raw,
      isBelow ? subpathOf(request.url, base) : '',
      request,
      reply,
    );

  // A plugin of its own, so that its parser and error handler reach no other route.
  app.register((scope, _options, done) => {
    scope.removeAllContentTypeParsers();
    const parse: Parser = (request, stream, parsed) =>
      readPayload(request, stream, handler, (body) => parsed(null, body));
    // Fastify remembers a parser that is named, but looks for the catch-all on each request.
    for (const type of ['application/json', '*']) scope.addContentTypeParser(type, parse);
    scope.setErrorHandler(async (error, request, reply) => {
      if (!error.code?.startsWith('FST_ERR_CTP_')) throw error;
      const refusal = new InvalidRequestError({ reason: 'the Content-Type cannot be read' });
      send(reply, await handler.refuse(originOf(request, reply), 415, refusal));
      return reply;
    });
    scope.route({
      method: ['POST', ...OTHER_METHODS.filter((method) => !scope.hasRoute({ method, url }))],
      url,
      onSend: spareHeap,
      handler(request, reply) {
        const body = request.method === 'POST' ? (request.body ?? EMPTY) : undefined;
        if (body === EMPTY) request.rawBody = body;
        handler.handle(originOf(request, reply), body, (answer) => send(reply, answer));
      },
    });
    done();
  });
}

/** Takes the body from Fastify's stream, or from what is left of it if a host has read it. */
function readPayload(
  request: Request,
  stream: Readable,
  handler: HttpTarget,
  done: (body: Body) => void,
): void {
  const { limits } = handler.core.settings;
  const { raw } = request;
  const wasRead = raw.readableEnded;
  const useEarlier = (): void => {
    request.rawBody ??= raw.rawBody;
    raw.rawBody ??= request.rawBody;
    done(earlierBody(raw, limits));
  };
  // A host that plays the body again puts a `read` of its own on the request.
  if (stream.readableEnded && !Object.hasOwn(stream, 'read')) return useEarlier();

  // A plugin such as @fastify/compress has decoded the body if it put its stream in between.
  if (stream !== raw && 'receivedEncodedLength' in stream) delete raw.headers['content-encoding'];
  stream.on('error', () => raw.destroy());
  readBody(raw, stream, limits.maxBodyBytes, (body) => {
    if (!Buffer.isBuffer(body)) return done(body);
    // A plugin's stream gets nothing from a request that has ended.
    if (wasRead && body.length === 0) return useEarlier();
    request.rawBody = body;
    done(body);
  });
}

// A route's own hook runs after the app's, which so get a text, as for a REST route.
function spareHeap(
  _request: Request,
  reply: Reply,
  payload: unknown,
  done: (error: null, payload: unknown) => void,
): void {
  done(null, typeof payload === 'string' ? bodyFor(reply.raw, payload) : payload);
}

// Through the reply, not past it, so that CORS headers and the app's hooks apply.
function send(reply: Reply, answer: HttpReply): void {
  if (reply.sent) return discardReply(answer);
  keepListHeaders(answer, (name) => reply.getHeader(name));
  // Fastify would add to the cookies that are merged in already.
  if (answer.headers['set-cookie']) reply.removeHeader('set-cookie');
  reply.code(answer.status).headers(answer.headers).send(answer.body);
}
