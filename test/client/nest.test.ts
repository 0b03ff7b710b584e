import { Injectable, Req, UseGuards } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { Type } from 'class-transformer';
import {
  InjectRpcClient,
  JsonRpcClientModule,
  JsonRpcModule,
  RpcController,
  RpcError,
  RpcMethod,
  type NestRpcClient,
} from 'nestjs-jsonrpc-kit';
import { createClient, RpcTransportError } from 'nestjs-jsonrpc-kit/client';
import { createTestClient, mockTransport } from 'nestjs-jsonrpc-kit/testing';
import { useApp } from '../support/app';

class Order {
  id!: string;
  @Type(() => Date) at!: Date;
}

@RpcController('orders')
class OrdersRpc {
  @RpcMethod() get(id: string) {
    return { id, at: new Date(0) };
  }
  @RpcMethod() list() {
    return [this.get('a')];
  }
  @RpcMethod()
  @UseGuards({
    canActivate: (context) => context.switchToHttp().getRequest().headers['x-team'] === 'red',
  })
  mine(@Req() request: any) {
    return request.user;
  }
}

abstract class Orders {
  abstract get(id: string): Promise<Order>;
}

@Injectable()
class Shop {
  constructor(
    @InjectRpcClient('shop') readonly client: NestRpcClient,
    @InjectRpcClient() readonly other: NestRpcClient,
    readonly orders: Orders,
  ) {}
}

describe('JsonRpcClientModule', () => {
  const app = useApp({ providers: [OrdersRpc] });

  it('injects clients by name and services by class, revives results, and closes at shutdown', async () => {
    const transport = { ...mockTransport({ ping: () => 'mocked' }), close: jest.fn() };
    const services = [{ provide: Orders, prefix: 'orders', methods: { get: { result: Order } } }];
    const module = await Test.createTestingModule({
      imports: [
        JsonRpcClientModule.registerAsync({
          name: 'shop',
          services,
          useFactory: async () => ({ url: app.url }),
        }),
        JsonRpcClientModule.register({ transport }),
      ],
      providers: [Shop],
    }).compile();
    const { client, other, orders } = (await module.init()).get(Shop);

    const order = Object.assign(new Order(), { id: 'a', at: new Date(0) });
    expect(await orders.get('a')).toStrictEqual(order);
    expect(await client.call('orders/list', [], { result: [Order] })).toStrictEqual([order]);
    expect(await client.call('orders/get', ['a'])).toEqual({
      id: 'a',
      at: '1970-01-01T00:00:00.000Z',
    });
    expect(await other.call('ping')).toBe('mocked');
    await module.close();
    expect(transport.close).toHaveBeenCalledTimes(1);
    await expect(orders.get('a')).rejects.toThrow('closed');
  });

  it('stops the boot on a wrong option', async () => {
    const imports = [
      JsonRpcClientModule.register({ name: 'shop', url: app.url, timeout: 5 } as any),
    ];
    await expect(Test.createTestingModule({ imports }).compile()).rejects.toThrow(
      /"shop": unknown option "timeout"/,
    );
  });
});

describe('createTestClient', () => {
  it('starts a TestingModule, and goes through the protocol with the given headers and user', async () => {
    const module = await Test.createTestingModule({
      imports: [JsonRpcModule.forRoot({ limits: { maxBatchSize: 1 } })],
      providers: [OrdersRpc],
    }).compile();
    const client = createTestClient(module, { headers: { 'X-Team': 'red' }, user: { id: 7 } });
    expect(
      await Promise.all([client.call('orders/mine'), client.service<OrdersRpc>('orders').get('a')]),
    ).toEqual([{ id: 7 }, { id: 'a', at: '1970-01-01T00:00:00.000Z' }]);
    await expect(
      client.call('orders/mine', [], { headers: { 'x-team': 'blue' } }),
    ).rejects.toMatchObject({ code: -32003 });
    expect(await client.batch([['orders/list'], ['orders/list']])).toMatchObject([
      { reason: { code: -32600 } },
      { reason: { code: -32600 } },
    ]);
    await module.close();
  });
});

describe('mockTransport', () => {
  it('answers by its functions, through JSON, and records the calls', async () => {
    const transport = mockTransport({
      now: () => new Date(0),
      refuse: () => Promise.reject(new RpcError(7, 'No')),
      drop: () => Promise.reject(new RpcTransportError('Down')),
    });
    const client = createClient({ transport, headers: { a: 'b' } });
    expect(
      await client.batch([['now'], ['refuse'], ['toString'], ['now', [1], { notify: true }]]),
    ).toMatchObject([
      { value: '1970-01-01T00:00:00.000Z' },
      { reason: { code: 7 } },
      { reason: { code: -32601 } },
      { status: 'fulfilled' },
    ]);
    await expect(client.call('drop')).rejects.toBeInstanceOf(RpcTransportError);
    expect(transport.calls[3]).toEqual({
      method: 'now',
      params: [1],
      headers: { a: 'b' },
      isNotification: true,
    });
  });
});
