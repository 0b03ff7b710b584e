import { NestFactory } from '@nestjs/core';
import { JsonRpcModule, RpcServer } from 'nestjs-jsonrpc-kit';
import { mcpStdio } from 'nestjs-jsonrpc-kit/mcp';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';

const transport = mcpStdio({ name: 'shop', version: '1', tools: ['*'], headers: { 'X-Key': 'k' } });
const isUnread = process.argv[2] === 'unread';
const limits = isUnread ? {} : { maxCallsPerConnection: 1 };
let cancelled = 0;
const methods = {
  provide: 'methods',
  inject: [RpcServer],
  useFactory(server) {
    const params = z.object({ a: z.number(), b: z.number() });
    server.add('math/add', ({ a, b }) => a + b, { params, result: Number });
    server.add('wait', async (_, ctx) => {
      console.log('A log line must not reach the host.');
      ctx.progress(1);
      await once(ctx.signal, 'abort');
      cancelled++;
    });
    if (isUnread) {
      let ended = 0;
      server.add('large', async () => {
        await sleep(5);
        if (++ended === 256) setImmediate(() => process.exit(0));
        return Buffer.alloc(1e6, 'y').toString();
      });
    }
    server.add('state', (_, ctx) => ({
      cancelled,
      transport: ctx.transport,
      key: ctx.headers['x-key'],
    }));
  },
};
await NestFactory.createApplicationContext({
  module: class Root {},
  imports: [JsonRpcModule.forRoot({ transports: [transport], limits })],
  providers: [methods],
});
