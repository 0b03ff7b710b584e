import { ForbiddenException, Injectable } from '@nestjs/common';
import { RpcContext, RpcController, RpcMethod, RpcMiddleware } from 'nestjs-jsonrpc-kit';
import { bootError, platforms, useApp, withApp } from '../support/app';
import { until } from '../support/wait';

@RpcController('math')
class MathRpc {
  @RpcMethod() double(n: number) {
    return n * 2;
  }
  @RpcMethod() async crash() {
    throw new Error('cause');
  }
}

@Injectable()
class Journal {
  entries: string[] = [];
}

@Injectable()
class Journalling implements RpcMiddleware {
  constructor(private readonly journal: Journal) {}
  async use(ctx: RpcContext, next: () => Promise<unknown>) {
    this.journal.entries.push(`${ctx.method} ${ctx.methodInfo ? 'known' : 'unknown'}`);
    return next();
  }
}

class Unprovided implements RpcMiddleware {
  use(ctx: RpcContext, next: () => Promise<unknown>) {
    if (ctx.headers['x-deny']) throw new ForbiddenException();
    return next();
  }
}

describe.each(platforms)('middleware on %s', (platform) => {
  const fallback = (ctx: RpcContext, next: () => Promise<unknown>) =>
    ctx.method === 'legacy' ? 'from middleware' : next();
  const rewrite = async (ctx: RpcContext, next: () => Promise<unknown>) => {
    if (!ctx.headers['x-rewrite']) return next();
    ctx.params = [10];
    return { wrapped: await next() };
  };
  const app = useApp({
    platform,
    providers: [MathRpc, Journal, Journalling],
    options: { middleware: [Journalling, Unprovided, fallback, rewrite] },
  });

  it('sees each call by its resolved name, unknown ones too', async () => {
    const replies = await app.batch([['math.double', [1]], ['nope'], ['legacy']]);
    expect(replies.map(({ result, error }) => result ?? error.code)).toEqual([
      2,
      -32601,
      'from middleware',
    ]);
    expect(app.app.get(Journal).entries).toEqual([
      'math/double known',
      'nope unknown',
      'legacy unknown',
    ]);
  });

  it('may replace the params and the result', async () => {
    expect((await app.call('math/double', ['bad'], { 'x-rewrite': '1' })).result).toEqual({
      wrapped: 20,
    });
  });

  it('may refuse with an HttpException', async () => {
    expect((await app.call('math/double', [1], { 'x-deny': '1' })).error.code).toBe(-32003);
  });
});

it('survives middleware that does not wait for next()', () =>
  withApp(
    { providers: [MathRpc], options: { middleware: [(_, next) => (void next(), 'early')] } },
    async ({ call }) => {
      expect((await call('math/crash')).result).toBe('early');
    },
  ));

it('names a middleware class whose dependency is out of reach', async () => {
  expect(await bootError({ providers: [Journal], options: { middleware: [Journalling] } })).toMatch(
    /middleware Journalling.*"providers"/,
  );
});

describe('hooks', () => {
  it('observe the request, the result or the error, and the response', () => {
    const seen: unknown[] = [];
    const hooks = {
      onRequest: (ctx: RpcContext) => seen.push(['request', ctx.method]),
      onResult: (_: RpcContext, result: unknown) => seen.push(['result', result]),
      onError: (_: RpcContext, error: any) =>
        seen.push(['error', error.code, error.cause?.message]),
      onResponse: (_: RpcContext, { durationMs }: any) => seen.push(['response', durationMs >= 0]),
    };
    return withApp({ providers: [MathRpc], options: { hooks } }, async ({ call, post }) => {
      await call('math.double', [2]);
      await call('math.crash');
      await post('{');
      expect(seen).toEqual([
        ['request', 'math/double'],
        ['result', 4],
        ['response', true],
        ['request', 'math/crash'],
        ['error', -32603, 'cause'],
        ['response', true],
        ['request', ''],
        ['error', -32700, undefined],
        ['response', true],
      ]);
    });
  });

  it('harm nothing by throwing or rejecting, and are logged', () => {
    const hooks = {
      onRequest() {
        throw new Error('sync');
      },
      onResult: () => Promise.reject(new Error('async')),
    };
    return withApp({ providers: [MathRpc], options: { hooks } }, async ({ call, logs }) => {
      expect((await call('math/double', [2])).result).toBe(4);
      await until(() => logs.length === 2);
      expect(logs.map(({ text }) => text.split('\n')[0])).toEqual([
        'The hook onRequest failed: Error: sync',
        'The hook onResult failed: Error: async',
      ]);
    });
  });
});
