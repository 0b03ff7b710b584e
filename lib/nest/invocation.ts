import { parse } from 'node:querystring';
import { Problems } from '../params/problems.js';
import type { Binding } from '../params/binding.js';
import type { Call } from '../server/call.js';
import type { Failures } from '../server/failures.js';
import { viewOf, type RequestView } from './request-view.js';
import type { RestAction, RouteInput } from './rest-action.js';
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
    return (this.#args ??= this.#createArgs());
  }

  #createArgs(): HostArgs {
    const { call } = this;
    const response = new StandInResponse(call, this.method.failures);
    const real = call.exchange.origin.request as RequestView | undefined;
    const headers = { ...call.headers };
    const route = this.method.action?.request(this.#named, this.method.globalPrefix);
    const own = {
      headers,
      body: this.#named,
      params: {},
      res: response,
      user: call.user,
      ...route,
    };
    const view = real ? viewOf(real, own) : standIn(call, own);
    if (route) this.#routed = { params: { ...route.params }, query: { ...route.query } };
    if (route && real?.routeOptions)
      view.routeOptions = { ...real.routeOptions, method: route.method, url: route.route.path };
    // Fastify's request reads its headers from the raw one.
    if (real?.raw) view.raw = viewOf(real.raw, { headers, res: response, ...route });
    response.req = call.view = view;
    return [view, response, () => undefined, call];
  }
}

function standIn({ ip, exchange: { origin } }: Call, own: object): RequestView {
  const { url = '/', socket = { remoteAddress: ip } } = origin;
  const end = url.indexOf('?');
  return {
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
    ...own,
  };
}

function header(this: { headers: Record<string, unknown> }, name: string): unknown {
  return this.headers[name.toLowerCase()];
}
