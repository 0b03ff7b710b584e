import { randomUUID } from 'node:crypto';
import { Module } from '@nestjs/common';
import { JsonRpcModule } from 'nestjs-jsonrpc-kit';
import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { mcpServer } from 'nestjs-jsonrpc-kit/mcp';
import { rateLimit } from 'nestjs-jsonrpc-kit/rate-limit';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { ClockRpc } from './clock/clock.rpc.js';
import { MathRpc } from './math/math.rpc.js';
import { OrdersModule } from './orders/orders.module.js';
import { types } from './rpc-types.js';

// Without ADMIN_KEY, nobody knows the key.
const admins = apiKey({ keys: { [process.env.ADMIN_KEY || randomUUID()]: { id: 'admin' } } });

/** A small stationery shop, and some arithmetic. */
@Module({
  imports: [
    JsonRpcModule.forRoot({
      // Written by `npx nest-rpc types`.
      types,
      transports: [
        wsServer(),
        mcpServer({ name: 'stationery-shop', version: '1.0.0', tools: ['math/*', 'orders/*'] }),
      ],
      docs: docs({ title: 'Stationery shop', version: '1.0.0' }),
      endpoints: {
        admin: {
          path: '/admin/rpc',
          middleware: [rateLimit({ points: 60, duration: 60 }), auth({ strategies: [admins] })],
        },
      },
    }),
    OrdersModule,
  ],
  providers: [MathRpc, ClockRpc],
})
export class AppModule {}
