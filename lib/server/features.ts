import type { RpcMethodInfo } from '../protocol/method.js';
import { andThen, type MaybeAsync } from '../support/maybe-async.js';
import type { Core } from './core.js';
import type { HttpPages, HttpRoute } from './http/http-routes.js';
import type { DescribedSettings, FeatureHost, Outcome } from './seams/features.js';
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
