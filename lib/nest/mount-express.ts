import type { IncomingMessage, ServerResponse } from 'node:http';
import { stringifyJson } from '../protocol/json.js';
import type { HttpHandler } from '../server/http/http-handler.js';
import { HttpOrigin, subpathOf } from '../server/http/http-origin.js';
import { writeReply } from '../server/http/http-reply.js';
import { readBody, type Body } from '../server/http/read-body.js';

type Request = IncomingMessage & {
  path: string;
  body?: unknown;
  rawBody?: unknown;
  _body?: boolean;
};
type Route = (request: Request, response: ServerResponse, next: () => void) => void;

/** The parts of an Express app that are used here. */
export interface ExpressApp {
  router: { stack: unknown[] };
  all(path: string, route: Route): void;
  post(path: string, route: Route): void;
}

const bodies = new WeakMap<object, Body>();

/** Puts an endpoint on Express: at `base` itself, or at every path below it. */
export function mountOnExpress(
  app: ExpressApp,
  handler: HttpHandler,
  base: string,
  isBelow: boolean,
): void {
  const { limits, router } = handler.endpoint;
  const path = isBelow ? `${base === '/' ? '' : base}/*namespace` : base;

  // The bytes are taken before any body parser, and the call runs after all of the app's middleware.
  app.post(path, (request, _response, next) => {
    // Any other path below may be one of the app's REST routes, which wants its own parser.
    if (request.readableEnded || (isBelow && !router.hasNamespace(subpathOf(request.path, base))))
      return next();
    readBody(request, request, limits.maxBodyBytes, (body) => {
      bodies.set(request, body);
      request._body = true;
      if (typeof body !== 'symbol') request.rawBody = body;
      next();
    });
  });
  app.router.stack.unshift(app.router.stack.pop());

  app.all(path, (request, response) => {
    const origin = new HttpOrigin(request, response, isBelow ? subpathOf(request.path, base) : '');
    const answer = (body?: Body): void =>
      handler.handle(origin, body, (reply) => writeReply(response, reply));
    if (request.method !== 'POST') answer();
    else if (bodies.has(request) || request.readableEnded)
      answer(bodies.get(request) ?? parsedEarlier(request));
    else readBody(request, request, limits.maxBodyBytes, answer);
  });
}

// Serverless platforms parse the body before the app sees the request.
function parsedEarlier({ rawBody, body = '' }: Request): Buffer {
  const kept = rawBody ?? body;
  return Buffer.isBuffer(kept)
    ? kept
    : Buffer.from(typeof kept === 'string' ? kept : stringifyJson(kept));
}
