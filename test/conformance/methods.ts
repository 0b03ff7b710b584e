import { UseGuards } from '@nestjs/common';
import { IsNumber } from 'class-validator';
import { RpcContext, RpcController, RpcCtx, RpcError, RpcMethod } from 'nestjs-jsonrpc-kit';

class AddDto {
  @IsNumber() a!: number;
  @IsNumber() b!: number;
}

const loop: any = {};
loop.self = loop;

/** The methods that the transcripts call. */
@RpcController()
export class ConformanceRpc {
  @RpcMethod() add({ a, b }: AddDto) {
    return a + b;
  }
  @RpcMethod() nothing() {}
  @RpcMethod() echo(params: unknown) {
    return params;
  }
  @RpcMethod() types(values: unknown[]) {
    return values.map((value) => typeof value);
  }
  @RpcMethod() half(value: number) {
    return value / 2;
  }
  @RpcMethod() next(value: bigint) {
    return value + 1n;
  }
  @RpcMethod() later() {
    return new Promise((resolve) => setImmediate(resolve, 'later'));
  }
  @RpcMethod('never', { timeoutMs: 20 }) never() {
    return new Promise(() => {});
  }
  @RpcMethod() crash() {
    throw new Error('the password is hunter2');
  }
  @RpcMethod() circular() {
    return loop;
  }
  @RpcMethod() circularError() {
    throw new RpcError(1, 'Loop', loop);
  }
  @RpcMethod() @UseGuards({ canActivate: () => false }) forbidden() {}
  @RpcMethod() polluted(params: any, @RpcCtx() ctx: RpcContext) {
    return [params, ctx.meta, {}].some((object) => 'admin' in object);
  }
}
