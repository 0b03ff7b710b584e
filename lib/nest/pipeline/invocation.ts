import { parse } from 'node:querystring';
import { Problems } from '../../params/problems.js';
import type { Binding } from '../../params/binding/binding.js';
import type { Call } from '../../server/dispatch/call.js';
import type { Failures } from '../../server/dispatch/failures.js';
import { copyUser } from '../../server/user/copy-user.js';
import { sharingFor } from './request-sharing.js';
import { Lazy, OwnFields, viewOf, type RequestView } from './request-view.js';
import type { RestAction, RouteInput, RouteMembers } from '../discovery/rest-action.js';
import { StandInResponse } from './stand-in-response.js';

/** What enhancers get as `getArgs()`. The context type is `http` on every transport. */
export type HostArgs = [
  request: RequestView,
  response: StandInResponse,
  next: () => void,
  context: Call,
];

/** What all calls of one method share. */
export interface InvokedMethod {
  binding: Binding;
  action: RestAction | undefined;
  globalPrefix: string;
  failures: Failures;
}

/** One call inside Nest's pipeline. The request and response are made only if something asks. */
export class Invocation {
  readonly problems = new Problems();
  readonly #named: unknown;
  #args: HostArgs | undefined;
  /** A REST action's `req.params` and `req.query`, before any enhancer saw them. */
  #routed: RouteInput | undefined;

  constructor(
    readonly call: Call,
    private readonly method: InvokedMethod,
  ) {
    const named = method.binding.name(call.params, this.problems);
    this.#named = method.action ? method.action.prepare(named, this.problems) : named;
  }

  /** The params by name, with what guards and interceptors did to them in the request. */
  get body(): unknown {
    if (!this.#args) return this.#named;
    const [view] = this.#args;
    return this.#routed
      ? this.method.action?.withChanges(view.body, this.#routed, view as RouteInput)
      : view.body;
  }

  /** The response, if anything has asked for it. */
  get response(): StandInResponse | undefined {
    return this.#args?.[1];
  }

  get args(): HostArgs {
    this.#args ??= this.#createArgs();
    return this.#args;
  }

  #createArgs(): HostArgs {
    const { call } = this;
    const response = new StandInResponse(call, this.method.failures);
    const real = call.exchange.origin.request as RequestView | undefined;
    const route = this.method.action?.request(this.#named, this.method.globalPrefix);
    const view = real
      ? callView(call, real, this.#named, response, route)
      : Object.assign(standIn(call, this.#named, response), route);
    if (route) this.#routed = { params: { ...route.params }, query: { ...route.query } };
    call.view = view;
    response.req = view;
    return [view, response, () => undefined, call];
  }
}

function callView(
  call: Call,
  real: RequestView,
  body: unknown,
  response: StandInResponse,
  route: RouteMembers | undefined,
): RequestView {
  const sharing = sharingFor(call.exchange);
  const headers = new Lazy(() => ({ ...call.headers }));
  const own = new OwnFields();
  own.headers = headers;
  own.body = body;
  own.params = {};
  own.res = response;
  own.user = call.hasSharedUser ? new Lazy(() => call.originUser) : call.user;
  if (route) Object.assign(own, route);
  if (route && real.routeOptions)
    own.routeOptions = { ...real.routeOptions, method: route.method, url: route.route.path };
  const { raw } = real;
  // Fastify's request reads its headers from the raw one.
  if (raw) {
    own.raw = new Lazy(() => {
      const fields = Object.assign(new OwnFields(), { headers, res: response }, route);
      // Nest middleware leaves its user there.
      const { user } = raw as RequestView;
      if (user && sharing !== 'all') {
        fields.user = new Lazy(() =>
          user === call.exchange.origin.user ? call.originUser : copyUser(user),
        );
      }
      return viewOf(raw, fields, sharing);
    });
  }
  return viewOf(real, own, sharing);
}

function standIn(call: Call, body: unknown, response: StandInResponse): RequestView {
  const { ip } = call;
  const { url = '/', socket = { remoteAddress: ip } } = call.exchange.origin;
  const end = url.indexOf('?');
  const request: RequestView = {
    get: header,
    header,
    method: 'POST',
    url,
    originalUrl: url,
    path: end < 0 ? url : url.slice(0, end),
    query: end < 0 ? {} : parse(url.slice(end + 1)),
    ip,
    ips: [],
    socket,
    connection: socket,
    headers: { ...call.headers },
    body,
    params: {},
    res: response,
  };
  if (call.hasSharedUser) defineLazyUser(request, call);
  else request.user = call.user;
  return request;
}

function defineLazyUser(request: RequestView, call: Call): void {
  const field = { enumerable: true, configurable: true };
  Object.defineProperty(request, 'user', {
    ...field,
    get: () => call.originUser,
    set(this: object, value: unknown) {
      Object.defineProperty(this, 'user', { ...field, value, writable: true });
    },
  });
}

function header(this: { headers: Record<string, unknown> }, name: string): unknown {
  return this.headers[name.toLowerCase()];
}
