import { Module } from '@nestjs/common';
import { OrdersRpc } from './orders.rpc.js';
import { OrdersService } from './orders.service.js';
import { StockRpc } from './stock.rpc.js';

/** Places, finds and cancels orders. */
@Module({ providers: [OrdersRpc, StockRpc, OrdersService] })
export class OrdersModule {}
