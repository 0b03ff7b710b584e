import 'reflect-metadata';
import { Type } from 'class-transformer';
import { IsArray, IsInt, IsNumber, IsString, Min, ValidateNested } from 'class-validator';

import { z } from 'zod';

export class AddDto {
  @IsNumber() a!: number;
  @IsNumber() b!: number;
}

export class LineDto {
  @IsString() sku!: string;
  @IsInt() @Min(1) qty!: number;
  @IsNumber() @Min(0) price!: number;
}

export class OrderDto {
  @IsString() customer!: string;
  @IsArray() @ValidateNested({ each: true }) @Type(() => LineDto) lines!: LineDto[];
}

export const add = ({ a, b }: AddDto) => a + b;
export const createOrder = ({ lines }: OrderDto) => ({
  total: lines.reduce((sum, { qty, price }) => sum + qty * price, 0),
});

const addSchema = z.strictObject({ a: z.number(), b: z.number() });
const lineSchema = z.strictObject({
  sku: z.string(),
  qty: z.int().min(1),
  price: z.number().min(0),
});
const orderSchema = z.strictObject({ customer: z.string(), lines: z.array(lineSchema) });

/** The same methods under the same rules, for the peers. */
export const withZod: Record<string, (params: unknown) => unknown> = {
  'math/add': (params) => add(addSchema.parse(params)),
  'orders/create': (params) => createOrder(orderSchema.parse(params)),
};

export const order = (count: number, qty = 2) => ({
  customer: 'c-1001',
  lines: Array.from({ length: count }, (_, index) => ({
    sku: `sku-${index % 1000}`,
    qty,
    price: 9.5,
  })),
});

export const request = (method: string, params: unknown, id = 1) => ({
  jsonrpc: '2.0',
  method,
  params,
  id,
});
