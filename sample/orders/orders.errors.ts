import { defineRpcError } from 'nestjs-jsonrpc-kit';

/** The shop has fewer of an article than the order asks for. */
export const OutOfStockError = defineRpcError<{ sku: string; available: number }>(
  1001,
  'Out of stock',
);

/** No order has this id. */
export const OrderNotFoundError = defineRpcError<{ id: string }>(1002, 'No such order');
