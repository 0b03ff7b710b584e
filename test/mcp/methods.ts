import { UseGuards } from '@nestjs/common';
import { IsInt, IsString } from 'class-validator';
import {
  defineRpcError,
  RpcContext,
  RpcController,
  RpcCtx,
  RpcMethod,
  RpcSubscription,
} from 'nestjs-jsonrpc-kit';
import { mcpContent } from 'nestjs-jsonrpc-kit/mcp';
import { once } from 'node:events';
import { NEVER } from 'rxjs';
import { z } from 'zod';

class Pair {
  @IsInt() a!: number;
  @IsInt() b!: number;
}

class User {
  @IsString() name!: string;
}

const OutOfStock = defineRpcError(4001, 'Out of stock');
const Tree = z.object({
  point: z.tuple([z.number(), z.string()]),
  get children() {
    return z.array(Tree);
  },
});

export const seen = { signal: undefined as AbortSignal | undefined };

@RpcController('shop')
export class Shop {
  @RpcMethod({ summary: 'Adds' }) add({ a, b }: Pair): number {
    return a + b;
  }
  @RpcMethod({ result: [User] }) async users() {
    return [{ name: 'Ann', passwordHash: 'secret' }];
  }
  @RpcMethod({ result: User }) async broken() {
    return { name: ['secret'] };
  }
  @RpcMethod({ params: Tree, result: Tree }) tree(tree: object) {
    return tree;
  }
  @RpcMethod() count(ids: number[]) {
    return { count: ids.length };
  }
  @RpcMethod() picture() {
    return mcpContent([{ type: 'image', data: 'AAAA', mimeType: 'image/png' }]);
  }
  @RpcMethod() fail(kind: string) {
    throw kind === 'own' ? new OutOfStock({ sku: 'pen' }) : new Error('secret');
  }
  @RpcMethod({ timeoutMs: 1 }) late() {
    return new Promise(() => undefined);
  }
  @UseGuards({ canActivate: () => false }) @RpcMethod() guarded() {}
  @RpcMethod() async work(@RpcCtx() ctx: RpcContext) {
    ctx.setHeader('x-work', 'yes');
    for (const step of [1, 1, 2]) ctx.progress(step, 2);
    await new Promise(setImmediate);
    return ctx.transport;
  }
  @RpcMethod() async wait(@RpcCtx() ctx: RpcContext) {
    seen.signal = ctx.signal;
    await once(ctx.signal, 'abort');
  }
  @RpcSubscription() news() {
    return NEVER;
  }
}

@RpcController('admin')
export class Admin {
  @RpcMethod() wipe() {
    return 'wiped';
  }
}
