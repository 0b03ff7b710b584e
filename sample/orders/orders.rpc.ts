import { UseGuards } from '@nestjs/common';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { CreateOrderDto } from './orders.dto.js';
import { OrderNotFoundError, OutOfStockError } from './orders.errors.js';
import { OrdersService, type Article, type Order } from './orders.service.js';
import { StaffGuard } from './staff.guard.js';

/** Anyone may place an order, and read it by its id. Only staff may list and cancel. */
@RpcController('orders')
export class OrdersRpc {
  constructor(private readonly orders: OrdersService) {}

  /**
   * Lists what can be ordered.
   * @param sortBy The order of the list.
   * @param maxCents Leaves out what costs more.
   */
  @RpcMethod()
  articles(sortBy: 'sku' | 'price' = 'sku', maxCents?: number): Article[] {
    const articles = this.orders
      .catalog()
      .filter(({ priceCents }) => priceCents <= (maxCents ?? Infinity));
    if (sortBy === 'price') return articles.sort((a, b) => a.priceCents - b.priceCents);
    return articles.sort((a, b) => a.sku.localeCompare(b.sku));
  }

  @RpcMethod({
    summary: 'Places an order',
    errors: [OutOfStockError],
    examples: [
      {
        params: {
          customer: { name: 'Customer', email: 'customer@example.com' },
          lines: [{ sku: 'pencil', qty: 2 }],
        },
      },
    ],
  })
  create(order: CreateOrderDto): Order {
    return this.orders.create(order);
  }

  @RpcMethod({ summary: 'Finds an order', errors: [OrderNotFoundError] })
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
