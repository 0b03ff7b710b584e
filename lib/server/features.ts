import type { RpcCodec, RpcRequest } from '../protocol/codec.js';
import type { RpcMethodInfo } from '../protocol/method.js';
import type { RpcError } from '../protocol/rpc-error.js';
import { CancelledError } from '../protocol/standard-errors.js';
import { withDeadline } from '../support/deadline.js';
import { andThen, type MaybeAsync } from '../support/maybe-async.js';
import type { Core } from './core.js';
import type { Call } from './dispatch/call.js';
import type { HttpPages, HttpRoute } from './http/http-routes.js';
import type { DescribedSettings, FeatureHost, Outcome, ReadCall } from './seams/features.js';
import type { RpcOrigin } from './seams/message.js';

/** What the optional features have added to one endpoint. */
export class Features implements FeatureHost {
  readonly pages: HttpPages[] = [];
  readonly routes: HttpRoute[] = [];
  /** For a built-in method, the other names whose rules hold for it too. */
  readonly coveredAs = new Map<string, readonly string[]>();

  constructor(private readonly core: Core) {}

  get settings(): DescribedSettings {
    return this.core.settings;
  }

  get revision(): number {
    return this.core.router.revision;
  }

  find(name: string): RpcMethodInfo | undefined {
    return this.core.router.find(name)?.info;
  }

  call(method: string, params: unknown, origin: RpcOrigin): MaybeAsync<Outcome> {
    const { exchange, call } = this.core.reader.direct(method, params, origin);
    return andThen(this.core.dispatcher.dispatch(exchange), ({ headers }) => ({
      result: call.result,
      error: call.error,
      headers,
    }));
  }

  read(body: Uint8Array, origin: RpcOrigin, codec: RpcCodec): ReadCall {
    const exchange = this.core.reader.read(body, origin, { codec, charset: undefined });
    const call = exchange.calls[0] as Call;
    return {
      request: call.request,
      run: (onProgress) => {
        exchange.onProgress = onProgress;
        return andThen(this.core.dispatcher.dispatch(exchange), () => ({
          result: call.result,
          error: call.error,
          headers: exchange.headers,
          body: exchange.body,
          hasStarted: call.life.hasStarted,
        }));
      },
      headers: () => exchange.headers,
      cancel: () => call.life.moveTo('cutOff', new CancelledError()),
    };
  }

  async admit(
    methods: readonly RpcMethodInfo[],
    origin: RpcOrigin,
    meta: RpcRequest['meta'],
  ): ReturnType<FeatureHost['admit']> {
    const { reader, settings } = this.core;
    const requests = methods.map(({ name }) => ({
      method: name,
      params: undefined,
      id: null,
      meta,
    }));
    const exchange = reader.unread(requests, origin);
    const refusalOf = async (call: Call): Promise<RpcError | undefined> => {
      for (const middleware of settings.middlewareInstances ?? []) {
        const refusal = await middleware.refusalOf?.(call);
        if (refusal) return refusal;
      }
      return undefined;
    };
    const all = Promise.all(exchange.calls.map(refusalOf));
    const refusals = await withDeadline(all, settings.limits.timeoutMs, 'The middleware');
    return { refusals, headers: exchange.headers };
  }

  addBuiltIn(name: string, run: (params: unknown) => unknown, coveredAs: string[] = []): void {
    const info = {
      name,
      aliases: [],
      isSubscription: false,
      source: name,
      params: [],
      openParams: undefined,
      options: {},
    };
    this.core.router.add({ info, invoke: ({ params }) => run(params) }, true);
    this.coveredAs.set(name, coveredAs);
  }

  addPages(pages: HttpPages): void {
    this.pages.push(pages);
  }

  addRoute(route: HttpRoute): void {
    this.routes.push(route);
  }
}
