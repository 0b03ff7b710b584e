import { CanActivate, ExecutionContext, UseGuards } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { IsNumber } from 'class-validator';
import {
  CancelledError,
  ForbiddenError,
  InvalidParamsError,
  JsonRpcModule,
  RpcContext,
  RpcController,
  RpcCtx,
  RpcMethod,
  RpcServer,
} from 'nestjs-jsonrpc-kit';
import { platforms, useApp } from '../support/app';

class AddDto {
  @IsNumber() a!: number;
  @IsNumber() b!: number;
}

class KeyGuard implements CanActivate {
  canActivate(context: ExecutionContext) {
    return context.switchToHttp().getRequest().headers['x-key'] === 'open';
  }
}

@RpcController('math')
class MathRpc {
  @RpcMethod()
  add({ a, b }: AddDto) {
    return a + b;
  }

  @RpcMethod()
  @UseGuards(KeyGuard)
  who(@RpcCtx() { user, ip, transport }: RpcContext) {
    return { user, ip, transport };
  }

  @RpcMethod()
  never() {
    return new Promise(() => {});
  }
}

describe.each(platforms)('RpcServer on %s', (platform) => {
  const app = useApp({ platform, providers: [MathRpc] });

  it('gives the result that HTTP gives', async () => {
    expect(await app.server.call('math.add', [2, 3])).toBe(5);
    expect(await app.call('math/add', { a: 2, b: 3 })).toEqual({
      jsonrpc: '2.0',
      result: 5,
      id: 1,
    });
  });

  it('validates params', async () => {
    await expect(app.server.call('math/add', { a: 2 })).rejects.toBeInstanceOf(InvalidParamsError);
  });

  it('runs guards, which see the given headers', async () => {
    await expect(app.server.call('math/who')).rejects.toBeInstanceOf(ForbiddenError);
    const context = { headers: { 'X-Key': 'open' }, user: { id: 7 }, ip: '127.0.0.9' };
    expect(await app.server.call('math/who', [], context)).toEqual({
      user: { id: 7 },
      ip: '127.0.0.9',
      transport: 'local',
    });
  });

  it('cancels by a signal', async () => {
    const controller = new AbortController();
    const call = app.server.call('math/never', [], { signal: controller.signal });
    controller.abort();
    await expect(call).rejects.toBeInstanceOf(CancelledError);
  });

  it('handles text, and gives nothing for a notification', async () => {
    const message = '{"jsonrpc":"2.0","method":"math/add","params":[1,2]';
    expect(await app.server.handle(`${message},"id":0}`)).toBe(
      '{"jsonrpc":"2.0","result":3,"id":0}',
    );
    expect(await app.server.handle(`${message}}`)).toBeUndefined();
  });

  it('describes the methods', () => {
    expect(app.server.methods()).toMatchObject([
      {
        name: 'math/add',
        source: 'MathRpc.add',
        params: [{ name: 'a', required: true, type: Number }, { name: 'b' }],
      },
      { name: 'math/never', params: [] },
      { name: 'math/who', params: [] },
    ]);
  });
});

it('works in an application context', async () => {
  class Root {}
  const root = {
    module: Root,
    imports: [JsonRpcModule.forRoot({ path: false })],
    providers: [MathRpc],
  };
  const context = await NestFactory.createApplicationContext(root, { logger: false });
  expect(await context.get(RpcServer).call('math/add', [1, 1])).toBe(2);
  await context.close();
});

it('says what to do when it is used before init', async () => {
  const module = await Test.createTestingModule({ imports: [JsonRpcModule.forRoot()] }).compile();
  await expect(module.get(RpcServer).call('math/add')).rejects.toThrow('await app.init()');
});
