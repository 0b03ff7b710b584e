import { ForbiddenException, Injectable, UseGuards } from '@nestjs/common';
import { IsNumber, IsString } from 'class-validator';
import {
  defineRpcError,
  RpcContext,
  RpcController,
  RpcCtx,
  RpcMethod,
  RpcParam,
} from 'nestjs-jsonrpc-kit';

export const OutOfStock = defineRpcError(4711, 'Out of stock', 'OutOfStock');

class AddDto {
  @IsNumber() a!: number;
  @IsNumber() b!: number;
}

class FilterDto {
  @IsString() name!: string;
}

@Injectable()
class Closed {
  canActivate(): boolean {
    throw new ForbiddenException('Staff only');
  }
}

/** The methods that every dialect is tried on. */
@RpcController(['math', 'calculator'])
export class DialectRpc {
  @RpcMethod('add', { summary: 'Adds two numbers.', result: Number })
  add({ a, b }: AddDto) {
    return a + b;
  }

  @RpcMethod()
  repeat(text: string, times: number = 2): string {
    return text.repeat(times);
  }

  @RpcMethod()
  echo(@RpcParam('value') value: unknown) {
    return value;
  }

  @RpcMethod()
  count(items: unknown[]) {
    return items.length;
  }

  @RpcMethod()
  find(@RpcParam('filter') filter: FilterDto, @RpcParam('limit', { default: 1 }) limit: number) {
    return [filter.name, limit];
  }

  @RpcMethod()
  year(when: Date) {
    return when.getUTCFullYear();
  }

  @RpcMethod()
  visit(@RpcCtx() ctx: RpcContext) {
    ctx.meta.seen = true;
    return ctx.user ?? null;
  }

  @RpcMethod()
  order() {
    throw new OutOfStock({ sku: 'A1' });
  }

  @RpcMethod()
  crash() {
    throw new Error('the secret');
  }

  @RpcMethod()
  @UseGuards(Closed)
  guarded() {
    return 'ran';
  }
}
