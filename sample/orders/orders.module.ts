import { Module } from '@nestjs/common';
import { OrdersRpc } from './orders.rpc.js';
import { OrdersService } from './orders.service.js';

/** Places, finds and cancels orders. */
@Module({ providers: [OrdersRpc, OrdersService] })
export class OrdersModule {}
