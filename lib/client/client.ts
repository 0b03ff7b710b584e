import { LAST_EVENT_ID } from '../protocol/streams.js';
import { Caller } from './calling/caller.js';
import { httpClient } from './http/http.js';
import { jsonRpcClientCodec } from './json-rpc.codec.js';
import type { RpcClientOptions } from './options.js';
import type { RpcCallOptions, RpcSubscribeOptions } from './seams/call.js';
import type { RpcSubscribeRequest } from './seams/transport.js';
import { batching, sendTogether, type Attempt, type Route } from './calling/sender.js';
import { serviceProxy } from './service.js';
import type { AnyMethods, RpcClient } from './types.js';
import { warnOfUnknownOptions } from './unknown-options.js';

type Entry = [method: string, params?: unknown, options?: RpcCallOptions & { notify?: boolean }];

/**
 * Makes a client for any JSON-RPC server.
 *
 * @example
 * ```ts
 * const client = createClient({ url: 'http://127.0.0.1:3000/rpc' });
 * const sum = await client.call('math/add', { a: 2, b: 3 });
 * ```
 */
export function createClient<Methods = AnyMethods>(options: RpcClientOptions): RpcClient<Methods> {
  warnOfUnknownOptions(options);
  const {
    url,
    batch,
    separator = '/',
    codec = jsonRpcClientCodec(options.version),
    maxResponseBytes = 25 * 2 ** 20,
  } = options;
  const settings = { ...options, codec, maxResponseBytes };
  if (!url === !options.transport)
    throw new TypeError('createClient(): give either "url" or "transport".');
  const transport = options.transport ?? httpClient({ ...options, url: url as string });
  const caller = new Caller(options);
  const send = (attempts: Attempt[], isBatch = attempts.length > 1, via = transport): void =>
    void sendTogether(attempts, isBatch, via, settings);
  const route: Route = batch
    ? batching((batch !== true && batch.maxSize) || 100, send)
    : (attempt) => send([attempt]);
  const call = (...[method, params, own]: Entry): Promise<unknown> =>
    caller.call(route, method, params, own);

  const client = {
    call,
    notify: (...[method, params, own]: Entry) => caller.call(route, method, params, own, true),
    batch(entries: Entry[], shared?: RpcCallOptions) {
      const together = batching(entries.length, (attempts) => send(attempts, true));
      return Promise.allSettled(
        entries.map(([method, params, own]) =>
          caller.call(together, method, params, { ...shared, ...own }, own?.notify),
        ),
      );
    },
    service: (prefix: string, own = {}) =>
      serviceProxy(
        (name, params, callOptions) =>
          call([prefix, name].filter(Boolean).join(separator), params, callOptions),
        own,
      ),
    subscribe(method: string, params?: unknown, own: RpcSubscribeOptions = {}) {
      if (!transport.subscribe)
        throw new TypeError('A subscription needs a transport that can carry one.');
      let lastEventId: string | undefined;
      // After an event without an id, the last id no longer says what is missing.
      let canResume = false;
      const request: RpcSubscribeRequest = async (via, callOptions) =>
        caller.call(
          (attempt) => send([attempt], false, via),
          method,
          typeof params === 'function' ? await (params as () => unknown)() : params,
          { ...callOptions, meta: { ...callOptions.meta, [LAST_EVENT_ID]: lastEventId } },
        );
      return transport.subscribe(request, {
        ...own,
        onEventId(id) {
          canResume = id !== undefined;
          lastEventId = id ?? lastEventId;
        },
        onGap() {
          if (!canResume) own.onGap?.();
        },
      });
    },
    async close() {
      await caller.close();
      await transport.close?.();
    },
  };
  transport.open?.(settings);
  return client as unknown as RpcClient<Methods>;
}
