import { NestFactory } from '@nestjs/core';
import {
  JsonRpcModule,
  RpcController,
  RpcMethod,
  RpcServer,
  RpcSubscription,
} from 'nestjs-jsonrpc-kit';
import { interval, map } from 'rxjs';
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

  @RpcSubscription()
  async *pulled() {
    for (;;) yield 'x'.repeat(1000);
  }

  @RpcSubscription()
  pushed() {
    return interval(1).pipe(map(() => 'x'.repeat(20_000)));
  }

  @RpcMethod()
  count(values: unknown[]) {
    return values.length;
  }
}

/** The methods above with default options, and no HTTP server. */
export async function inProcess(providers: any[] = [], options = {}, hasOwn = true) {
  const root = {
    module: class Root {},
    imports: [JsonRpcModule.forRoot(options)],
    providers: hasOwn ? [BenchRpc, ...providers] : providers,
  };
  const app = await NestFactory.createApplicationContext(root, {
    logger: false,
    abortOnError: false,
  });
  return { app, server: app.get(RpcServer) };
}
