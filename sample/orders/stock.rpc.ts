import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { OrdersService } from './orders.service.js';

/** On the admin endpoint alone, which has its own authentication and rate limit. */
@RpcController('stock', { endpoints: ['admin'] })
export class StockRpc {
  constructor(private readonly orders: OrdersService) {}

  @RpcMethod()
  levels(): Record<string, number> {
    return this.orders.stockLevels();
  }
}
