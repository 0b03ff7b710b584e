import { UseGuards } from '@nestjs/common';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { CreateOrderDto } from './orders.dto.js';
import { OrdersService, type Order } from './orders.service.js';
import { StaffGuard } from './staff.guard.js';

/** Anyone may place an order, and read it by its id. Only staff may list and cancel. */
@RpcController('orders')
export class OrdersRpc {
  constructor(private readonly orders: OrdersService) {}

  @RpcMethod()
  create(order: CreateOrderDto): Order {
    return this.orders.create(order);
  }

  @RpcMethod()
  get(id: string): Order {
    return this.orders.get(id);
  }

  @RpcMethod()
  @UseGuards(StaffGuard)
  list(): Order[] {
    return this.orders.list();
  }

  @RpcMethod()
  @UseGuards(StaffGuard)
  cancel(id: string): void {
    this.orders.cancel(id);
  }
}
