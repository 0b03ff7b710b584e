import { ApiProperty } from '@nestjs/swagger';
import { Exclude, Type } from 'class-transformer';
import {
  ArrayMinSize,
  IsEmail,
  IsEnum,
  IsInt,
  IsOptional,
  IsString,
  Min,
  ValidateNested,
} from 'class-validator';
import { defineRpcError, RpcController, RpcMethod, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { of } from 'rxjs';
import { z } from 'zod';

export const HOSTILE =
  '<img src=x onerror="window.hacked=1"> a | b */ export const hacked = 1; /* [x](javascript:1)';

enum Size {
  Small,
  Large,
}

class Named {
  @ApiProperty({ description: HOSTILE, example: 'pencil' }) @IsString() name!: string;
}

class Item extends Named {
  @IsInt() @Min(1) qty: number = 1;
  @IsOptional() @IsEnum(Size) size?: Size;
  @IsOptional() @ValidateNested({ each: true }) @Type(() => Item) parts?: Item[];
}

class CreateOrder {
  @IsEmail() email!: string;
  @ArrayMinSize(1) @ValidateNested({ each: true }) @Type(() => Item) items!: Item[];
}

const Receipt = (() => {
  class Item {
    @ApiProperty() id!: string;
    @ApiProperty({ type: () => [Date], required: false }) history?: Date[];
    @ApiProperty() @Exclude() secret!: string;
  }
  return Item;
})();

const Tree: z.ZodType = z.object({
  label: z.string(),
  get children() {
    return z.array(Tree).optional();
  },
});

@RpcController()
export class ShopRpc {
  @RpcMethod('math/add', { examples: [{ params: { b: 3, a: 2 }, result: 5 }] }) add(
    a: number,
    b = 0,
  ): number {
    return a + b;
  }
  @RpcMethod(['orders/create', 'orders/place'], {
    version: 2,
    summary: 'Places <b>it</b>',
    description: HOSTILE,
    result: Receipt,
    errors: [defineRpcError(1001, 'Out of stock')],
    'x-owner': 'sales',
  })
  create(order: CreateOrder) {
    return { id: order.email };
  }
  @RpcMethod('orders/create', { version: 1, deprecated: 'Use version 2' }) old(params: object) {}
  @RpcMethod('math/sum') sum(...numbers: number[]) {
    return numbers.length;
  }
  @RpcMethod('trees/plant', { params: Tree, result: z.tuple([z.string(), z.number()]) }) plant(
    tree: unknown,
  ) {
    return ['a', 1];
  }
  @RpcSubscription('clock/ticks', { result: Date }) ticks() {
    return of(new Date());
  }
}
