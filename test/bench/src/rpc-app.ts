import { NestFactory } from '@nestjs/core';
import { JsonRpcModule, RpcController, RpcMethod, RpcServer } from 'nestjs-jsonrpc-kit';
import { add, AddDto, createOrder, OrderDto } from './workload.js';

@RpcController()
export class BenchRpc {
  @RpcMethod('math/add')
  add(dto: AddDto) {
    return add(dto);
  }

  @RpcMethod('orders/create')
  create(dto: OrderDto) {
    return createOrder(dto);
  }

  @RpcMethod()
  count(values: unknown[]) {
    return values.length;
  }
}

/** The methods above with default options, and no HTTP server. */
export async function inProcess(providers: any[] = []) {
  const root = {
    module: class Root {},
    imports: [JsonRpcModule.forRoot()],
    providers: [BenchRpc, ...providers],
  };
  const app = await NestFactory.createApplicationContext(root, {
    logger: false,
    abortOnError: false,
  });
  return { app, server: app.get(RpcServer) };
}
