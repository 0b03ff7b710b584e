import type { RpcContext } from '../server/seams/context.js';
import type { RpcEndpoint } from '../server/seams/endpoint.js';

/** The name patterns in one middleware's options. They decide for the method that was resolved. */
export class Patterns {
  #endpoints = new Map<string, RpcEndpoint>();
  readonly #cache = new WeakMap<object, string[]>();

  constructor(
    private readonly where: string,
    private readonly patterns: readonly string[],
    /** Those that need no match at boot. */
    private readonly runtime: readonly string[] = [],
  ) {
    const stray = runtime.find((pattern) => !patterns.includes(pattern));
    if (stray)
      throw new Error(
        `${where}: "${stray}" is in "runtime" alone, where it does nothing. Use it in another option too.`,
      );
    const malformed = patterns.find((pattern) => !/^([^*]+|([^*]+[/._])?\*)$/.test(pattern));
    if (malformed !== undefined)
      throw new Error(
        `${where}: "${malformed}" is neither a name nor a pattern such as "admin/*".`,
      );
  }

  /** Throws if a pattern matches no method on any of the endpoints: it is likely a typo. */
  setup(endpoints: readonly RpcEndpoint[]): void {
    this.#endpoints = new Map(endpoints.map((endpoint) => [endpoint.name, endpoint]));
    for (const pattern of this.patterns) {
      if (pattern === '*' || this.runtime.includes(pattern)) continue;
      if (
        endpoints.some((endpoint) =>
          endpoint.methods(true).some((method) => endpoint.covers(pattern, method)),
        )
      )
        continue;
      throw new Error(
        `${this.where}: the pattern "${pattern}" matches no method. ` +
          'Correct it, or list it in "runtime" too if its methods are added at run time.',
      );
    }
  }

  endpointOf({ endpoint }: Pick<RpcContext, 'endpoint'>): RpcEndpoint {
    const found = this.#endpoints.get(endpoint);
    if (!found)
      throw new Error(`${this.where} was not set up. List it in the option "middleware" itself.`);
    return found;
  }

  /** The patterns that cover a call. An unknown method goes by the name that was asked for. */
  covering(ctx: Pick<RpcContext, 'endpoint' | 'method' | 'methodInfo'>): string[] {
    const info = ctx.methodInfo;
    const known = info && this.#cache.get(info);
    if (known) return known;
    const endpoint = this.endpointOf(ctx);
    const found = this.patterns.filter((pattern) =>
      endpoint.covers(pattern, info ?? { name: ctx.method, aliases: [] }),
    );
    if (info) this.#cache.set(info, found);
    return found;
  }
}
