import type { IncomingMessage, ServerResponse } from 'node:http';
import type { HttpTarget } from '../../server/http/http-target.js';
import { HttpOrigin, subpathOf } from '../../server/http/http-origin.js';
import { readBody, type Body } from '../../server/http/read-body.js';
import { pathTaken } from './mount-errors.js';
import { hasPath } from '../internals/decorator-metadata.js';

type Request = IncomingMessage & {
  path: string;
  rawBody?: unknown;
  /** Older body parsers skip a request where this is set. Here it holds what was read. */
  _body?: boolean | Body;
};
type Route = (request: Request, response: ServerResponse, next: () => void) => void;

interface Layer {
  route?: { path: unknown; methods: { post?: boolean }; stack: { handle: object }[] };
  match(path: string): boolean;
}

/** The parts of an Express app that are used here. */
export interface ExpressApp {
  router: { stack: Layer[] };
  all(path: string, route: Route): void;
  get(path: string, route: Route): void;
  post(path: string, route: Route): void;
}

/** Puts an endpoint or a route on Express: at `base` itself, or at every path below it. */
export function mountOnExpress(
  app: ExpressApp,
  handler: HttpTarget,
  base: string,
  isBelow: boolean,
): void {
  const { router, settings } = handler.core;
  const path = isBelow ? `${base === '/' ? '' : base}/*namespace` : base;

  const { stack } = app.router;
  // As on Fastify, a REST route that spells the path out keeps it, and a catch-all does not.
  const restRoutes = stack.filter(
    (layer) =>
      isControllerRoute(layer) &&
      layer.route?.methods.post &&
      `${String(layer.route.path)}/`.startsWith(base === '/' ? base : `${base}/`),
  );
  if (restRoutes.some(({ route }) => route?.path === base)) throw pathTaken(base);
  // Any other path below may be one of the app's own routes, which wants its own parser.
  const isCall = (request: Request): boolean =>
    !isBelow ||
    (router.hasNamespace(subpathOf(request.path, base)) &&
      !restRoutes.some((layer) => layer.match(request.path)));

  const serve = (request: Request, response: ServerResponse): void => {
    const subpath = isBelow ? subpathOf(request.path, base) : '';
    const kept = typeof request._body === 'boolean' ? undefined : request._body;
    handler.serve(new HttpOrigin(request, response, subpath, request, response), kept);
  };
  const routeAt = (index: number, method: 'get' | 'post', route: Route): void => {
    app[method](path, route);
    stack.splice(index, 0, stack.pop() as Layer);
  };

  // The bytes are taken before any body parser.
  routeAt(0, 'post', (request, response, next) => {
    if (request.readableEnded || !isCall(request)) return next();
    useHashTable(request, 'url');
    useHashTable(response, 'sendDate');
    readBody(request, request, settings.limits.maxBodyBytes, (body) => {
      keep(request, body);
      next();
    });
  });
  // The call runs where a controller's route would: after all of the app's middleware.
  const first = stack.findIndex(isControllerRoute);
  if (first >= 0) {
    routeAt(first, 'post', (request, response, next) => {
      if (isCall(request)) serve(request, response);
      else next();
    });
    routeAt(first, 'get', (request, response, next) => {
      if (handler.hasPage(subpathOf(request.path, base))) serve(request, response);
      else next();
    });
  }
  app.all(path, serve);
}

// Nest copies a method's metadata to its route handler. Middleware has none.
function isControllerRoute({ route }: Layer): boolean {
  return route?.stack.some(({ handle }) => hasPath(handle)) ?? false;
}

/**
 * Express swaps the prototype of each request and response, after which V8 makes a new hidden class
 * for every field added and caches no access. Deleting a field turns the object into a hash table.
 */
function useHashTable<T extends object>(object: T, field: keyof T): void {
  const value = object[field];
  Reflect.deleteProperty(object, field);
  object[field] = value;
}

function keep(request: Request, body: Body): void {
  request._body = body;
  if (Buffer.isBuffer(body)) {
    request.rawBody = body;
  } else {
    // A parser would read the rest and answer in its own way, unless there seems to be no body.
    delete request.headers['content-length'];
    delete request.headers['transfer-encoding'];
  }
}
