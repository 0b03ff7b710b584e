// The server that a front end without Nest talks to.
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { JsonRpcModule, RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { docs } from 'nestjs-jsonrpc-kit/docs';

@RpcController('math')
class MathRpc {
  @RpcMethod()
  add(a: number, b: number): number {
    return a + b;
  }
}

@Module({
  imports: [JsonRpcModule.forRoot({ docs: docs({ title: 'Math', version: '1.0.0' }) })],
  providers: [MathRpc],
})
class AppModule {}

const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'] });
await app.listen(0, '127.0.0.1');
process.send?.(await app.getUrl());
