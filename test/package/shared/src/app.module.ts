import { Module } from '@nestjs/common';
import { IsNumber } from 'class-validator';
import { JsonRpcModule, RpcContext, RpcController, RpcCtx, RpcMethod } from 'nestjs-jsonrpc-kit';

class AddDto {
  @IsNumber() a!: number;
  @IsNumber() b!: number;
}

@RpcController('math')
class MathRpc {
  @RpcMethod('add')
  add({ a, b }: AddDto): number {
    return a + b;
  }

  // With isolatedModules, a type in a decorated signature compiles only if it is also a value.
  @RpcMethod()
  describe(label: string, @RpcCtx() context: RpcContext): string {
    return `${label}: ${context.method}`;
  }
}

@Module({ imports: [JsonRpcModule.forRoot()], providers: [MathRpc] })
export class AppModule {}
