import { UseGuards } from '@nestjs/common';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { withApp } from '../support/app';

const refuse = { canActivate: () => false };

const Wrapped: MethodDecorator = (_target, _key, descriptor: PropertyDescriptor) => {
  const inner = descriptor.value;
  descriptor.value = Object.setPrototypeOf(() => inner(), inner);
};

@RpcController()
class Methods {
  @RpcMethod() open() {
    return 'ran';
  }
  @Wrapped @RpcMethod() @UseGuards(refuse) closed() {
    return 'ran';
  }
}

it('keeps a guard that a wrapper inherits, beside a method that has none', () =>
  withApp({ providers: [Methods] }, async ({ batch }) => {
    expect(await batch([['open'], ['closed']])).toMatchObject([
      { result: 'ran' },
      { error: { code: -32003 } },
    ]);
  }));

it('puts a run-time method under the global guards that there are by then', () =>
  withApp({}, async ({ app, server, call }) => {
    server.add('first', () => 'ran');
    app.useGlobalGuards(refuse);
    server.add('second', () => 'ran');
    expect(await call('second')).toMatchObject({ error: { code: -32003 } });
  }));
