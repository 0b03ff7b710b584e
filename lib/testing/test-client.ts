import type { INestApplicationContext } from '@nestjs/common';
import { createClient } from '../client/client.js';
import { connectionClient } from '../client/connection/connection.js';
import type { RpcClientOptions } from '../client/options.js';
import type { RpcClientTransport } from '../client/seams/transport.js';
import type { AnyMethods, RpcClient } from '../client/types.js';
import { Endpoints } from '../nest/module/endpoints.js';
import { originOf, RpcServer } from '../nest/module/rpc-server.js';
import type { Endpoint } from '../server/endpoint.js';

/** Options of `createTestClient`: who is calling, and those of `createClient`. */
export interface TestClientOptions extends Omit<RpcClientOptions, 'url' | 'fetch' | 'transport'> {
  /** `ctx.user` and `req.user`. `auth()` takes it as verified. */
  user?: unknown;
  ip?: string;
  /** Default: `default`. */
  endpoint?: string;
}

const starting = new WeakMap<object, Promise<unknown>>();

/**
 * A client wired in memory to a `TestingModule` or an app, which it starts if need be. Its messages
 * are encoded, limited and decoded as any others are.
 *
 * @example
 * ```ts
 * const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
 * const client = createTestClient(module, { user: { id: 7 } });
 * expect(await client.call('math/add', [2, 3])).toBe(5);
 * await module.close();
 * ```
 */
export function createTestClient<Methods = AnyMethods>(
  app: Pick<INestApplicationContext, 'get' | 'init'>,
  { user, ip, endpoint = 'default', ...options }: TestClientOptions = {},
): RpcClient<Methods> {
  const server = app.get(RpcServer, { strict: false }).endpoint(endpoint);
  const endpoints = app.get(Endpoints, { strict: false });
  const start = async (): Promise<void> => {
    if (!starting.has(app) && !endpoints.isReady) starting.set(app, app.init());
    await starting.get(app);
  };
  // Subscriptions need a connection. Calls go without, so that each can have its own headers.
  const connection = connectionClient(
    async (events) => {
      await start();
      const given =
        typeof options.headers === 'function' ? await options.headers() : options.headers;
      const link = {
        send: events.message,
        bufferedBytes: () => 0,
        setPaused: () => undefined,
        close: events.closed,
      };
      const served = (endpoints.all.find(({ name }) => name === endpoint) as Endpoint).connect(
        link,
        originOf({ headers: given, user, ip }),
      );
      setImmediate(events.opened);
      return {
        send: (text) => queueMicrotask(() => served.receive(text)),
        bufferedBytes: () => 0,
        close: () => served.closed(),
      };
    },
    { reconnect: false, idleTimeoutMs: 1000 },
  );
  const transport: RpcClientTransport = {
    ...connection,
    async send(message) {
      const { body, codec, requests } = message;
      const controller = new AbortController();
      message.onGiveUp = (_, isLast) => isLast && controller.abort();
      await start();
      const headers = { 'content-type': codec.mediaTypes[0], ...message.headers };
      const reply = await server.handle(body, { headers, user, ip, signal: controller.signal });
      return reply === undefined ? [] : codec.decodeReplies(reply, requests);
    },
  };
  return createClient({ ...options, transport });
}
