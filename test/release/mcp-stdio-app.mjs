import { NestFactory } from '@nestjs/core';
import { JsonRpcModule, RpcServer } from 'nestjs-jsonrpc-kit';
import { mcpStdio } from 'nestjs-jsonrpc-kit/mcp';
import { once } from 'node:events';
import { z } from 'zod';

const transport = mcpStdio({ name: 'shop', version: '1', tools: ['*'], headers: { 'X-Key': 'k' } });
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
    server.add('state', (_, ctx) => ({
      cancelled,
      transport: ctx.transport,
      key: ctx.headers['x-key'],
    }));
  },
};
await NestFactory.createApplicationContext({
  module: class Root {},
  imports: [
    JsonRpcModule.forRoot({ transports: [transport], limits: { maxCallsPerConnection: 1 } }),
  ],
  providers: [methods],
});
