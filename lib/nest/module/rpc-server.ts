import { whenAborted } from '../../support/abort.js';
import type { RpcMethodInfo, RpcMethodOptions, RpcSchema } from '../../protocol/method.js';
import { CancelledError } from '../../protocol/standard-errors.js';
import type { RpcPeer } from '../../server/seams/peer.js';
import type { RpcHeaders } from '../../server/seams/headers.js';
import type { Endpoint } from '../../server/endpoint.js';
import type { Exchange } from '../../server/dispatch/exchange.js';
import type { RpcOrigin } from '../../server/seams/message.js';
import type { Endpoints } from './endpoints.js';
import type { RpcHandler } from './runtime-methods.js';

/** Who an in-process call is from. */
export interface RpcCallContext {
  headers?: RpcHeaders;
  ip?: string;
  user?: unknown;
  /** Cancels the call, which then fails with -32800. */
  signal?: AbortSignal;
}

/** Calls the app's methods in-process, through the same middleware and enhancers. Injectable. */
export class RpcServer {
  readonly #endpoints: Endpoints;
  readonly #endpoint: Endpoint;

  /** @internal */
  constructor(endpoints: Endpoints, name: string) {
    const endpoint = endpoints.all.find((each) => each.name === name);
    if (!endpoint) {
      throw new Error(
        `There is no endpoint "${name}". The endpoints are: ${endpoints.all.map((each) => each.name).join(', ')}.`,
      );
    }
    this.#endpoints = endpoints;
    this.#endpoint = endpoint;
  }

  /**
   * Calls a method. Resolves with its result, not serialised, or rejects with an `RpcError`.
   *
   * @example
   * ```ts
   * const sum = await rpc.call<number>('math/add', [2, 3], { user: { id: 'reports' } });
   * ```
   */
  async call<Result = unknown>(
    method: string,
    params?: unknown,
    context: RpcCallContext = {},
  ): Promise<Result> {
    const { exchange, call } = this.#endpoint.core.reader.direct(method, params, originOf(context));
    await this.#dispatch(exchange, context.signal);
    if (call.error) throw call.error;
    return call.result as Result;
  }

  /** Answers a message as a transport would: text in, text out, or `undefined` for no reply. */
  async handle(
    text: string | Uint8Array,
    context: RpcCallContext = {},
  ): Promise<string | undefined> {
    const exchange = this.#endpoint.core.reader.read(text, originOf(context));
    await this.#dispatch(exchange, context.signal);
    return exchange.body;
  }

  /** Adds a method, under the app's global enhancers. `options.params` validates its params. */
  add<Params = unknown>(
    name: string | readonly string[],
    handler: RpcHandler<Params>,
    options: Omit<RpcMethodOptions, 'endpoints'> & { params?: (new () => Params) | RpcSchema } = {},
  ): void {
    this.#endpoints.add(this.#endpoint, name, handler, options);
  }

  /** Removes the method that a name resolves to, with its aliases. Tells whether there was one. */
  remove(name: string): boolean {
    this.#checkReady();
    const route = this.#endpoint.core.router.find(name);
    if (route) this.#endpoint.core.router.remove(route);
    return route !== undefined;
  }

  /** The description of every method on this endpoint, by name. */
  methods(): RpcMethodInfo[] {
    this.#checkReady();
    return this.#endpoint.methods();
  }

  /** Notifies every connection of this endpoint, or those that the filter chooses. Tells how many. */
  broadcast(method: string, params?: unknown, filter?: (peer: RpcPeer) => boolean): number {
    let text: string | undefined;
    let count = 0;
    for (const { sharedPeer: peer, outbox } of this.#endpoint.connections.open) {
      if (!peer) continue;
      if (filter && !filter(peer)) continue;
      text ??= outbox.encode(method, params);
      if (outbox.push(text)) count++;
    }
    return count;
  }

  /** The same for another endpoint. */
  endpoint(name: string): RpcServer {
    return new RpcServer(this.#endpoints, name);
  }

  async #dispatch(exchange: Exchange, signal: AbortSignal | undefined): Promise<void> {
    this.#checkReady();
    const cancel = (): void =>
      exchange.calls.forEach((call) => call.life.moveTo('cutOff', new CancelledError()));
    if (signal?.aborted) cancel();
    const stopWatching = signal && whenAborted(signal, cancel);
    await this.#endpoint.core.dispatcher.dispatch(exchange);
    stopWatching?.();
  }

  #checkReady(): void {
    if (!this.#endpoints.isReady) {
      throw new Error(
        'RpcServer is not ready. Use it from onModuleInit on; in a global module, from onApplicationBootstrap on; in a test, await app.init() first.',
      );
    }
  }
}

/** The origin of a message that the app's own code sends. */
export function originOf({ headers = {}, ip, user }: RpcCallContext): RpcOrigin {
  const lowered = Object.entries(headers).map(
    ([name, value]) => [name.toLowerCase(), value] as const,
  );
  return { transport: 'local', headers: Object.fromEntries(lowered), ip, user };
}
