import type { INestApplicationContext } from '@nestjs/common';
import { createClient } from '../client/client.js';
import type { RpcClientOptions } from '../client/options.js';
import type { RpcClientTransport } from '../client/seams.js';
import type { AnyMethods, RpcClient } from '../client/types.js';
import { Endpoints } from '../nest/endpoints.js';
import { RpcServer } from '../nest/rpc-server.js';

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
 * A client wired in memory to a `TestingModule` or an app, which it starts if need be. Its
 * messages are encoded, limited and decoded as any others are.
 */
export function createTestClient<Methods = AnyMethods>(
  app: Pick<INestApplicationContext, 'get' | 'init'>,
  { user, ip, endpoint = 'default', ...options }: TestClientOptions = {},
): RpcClient<Methods> {
  const server = app.get(RpcServer, { strict: false }).endpoint(endpoint);
  const transport: RpcClientTransport = {
    async send(message) {
      const { body, codec, requests } = message;
      const controller = new AbortController();
      message.onGiveUp = (_, isLast) => isLast && controller.abort();
      if (!starting.has(app) && !app.get(Endpoints, { strict: false }).isReady)
        starting.set(app, app.init());
      await starting.get(app);
      const headers = { 'content-type': codec.mediaTypes[0], ...message.headers };
      const reply = await server.handle(body, { headers, user, ip, signal: controller.signal });
      return reply === undefined ? [] : codec.decodeReplies(reply, requests);
    },
  };
  return createClient({ ...options, transport });
}
