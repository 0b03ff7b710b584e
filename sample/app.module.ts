import { Module } from '@nestjs/common';
import { JsonRpcModule } from 'nestjs-jsonrpc-kit';
import { MathRpc } from './math/math.rpc.js';
import { OrdersModule } from './orders/orders.module.js';

/** A small stationery shop, and some arithmetic. */
@Module({ imports: [JsonRpcModule.forRoot(), OrdersModule], providers: [MathRpc] })
export class AppModule {}
