import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { CreateOrderDto } from './orders.dto.js';
import { OrderNotFoundError, OutOfStockError } from './orders.errors.js';

/** An order that was accepted. */
export interface Order extends CreateOrderDto {
  id: string;
  totalCents: number;
}

/** An article that is for sale. */
export interface Article {
  sku: string;
  priceCents: number;
}

/** Keeps the stock and the orders in memory. Every order takes stock, which bounds their number. */
@Injectable()
export class OrdersService {
  private readonly orders = new Map<string, Order>();
  private readonly articles = new Map([
    ['pencil', { priceCents: 120, stock: 500 }],
    ['notebook', { priceCents: 450, stock: 80 }],
    ['fountain-pen', { priceCents: 3900, stock: 3 }],
  ]);

  catalog(): Article[] {
    return [...this.articles].map(([sku, { priceCents }]) => ({ sku, priceCents }));
  }

  stockLevels(): Record<string, number> {
    return Object.fromEntries([...this.articles].map(([sku, { stock }]) => [sku, stock]));
  }

  create({ customer, lines }: CreateOrderDto): Order {
    // An article may stand on several lines.
    const wanted = new Map<string, number>();
    for (const { sku, qty } of lines) wanted.set(sku, (wanted.get(sku) ?? 0) + qty);

    const picks = [...wanted].map(([sku, qty]) => {
      const article = this.articles.get(sku);
      if (article && article.stock >= qty) return { article, qty };
      throw new OutOfStockError({ sku, available: article?.stock ?? 0 });
    });

    const order = { id: randomUUID(), customer, lines, totalCents: 0 };
    for (const { article, qty } of picks) {
      article.stock -= qty;
      order.totalCents += article.priceCents * qty;
    }
    this.orders.set(order.id, order);
    return order;
  }

  get(id: string): Order {
    const order = this.orders.get(id);
    if (!order) throw new OrderNotFoundError({ id });
    return order;
  }

  list(): Order[] {
    return [...this.orders.values()];
  }

  cancel(id: string): void {
    for (const { sku, qty } of this.get(id).lines) this.articles.get(sku)!.stock += qty;
    this.orders.delete(id);
  }
}
