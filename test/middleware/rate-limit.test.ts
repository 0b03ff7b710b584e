import { FastifyAdapter } from '@nestjs/platform-fastify';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { rateLimit, RateLimitOptions } from 'nestjs-jsonrpc-kit/rate-limit';
import { AppSetup, platforms, request, TestApp, withApp } from '../support/app';
import { until } from '../support/wait';

@RpcController()
class Methods {
  @RpcMethod() ping() {
    return 'pong';
  }
  @RpcMethod() health() {
    return 'pong';
  }
  @RpcMethod(['report', 'reports/big']) report() {
    return 'pong';
  }
}

const outcome = ({ result, error }: any) => result ?? error.code;

describe.each(platforms)('rateLimit on %s', (platform) => {
  const limited = (
    options: Partial<RateLimitOptions>,
    test: (app: TestApp) => unknown,
    setup: AppSetup = {},
  ) => {
    const middleware = [
      ...(setup.options?.middleware ?? []),
      rateLimit({ points: 3, duration: 60, ...options }),
    ];
    return withApp({ platform, providers: [Methods], ...setup, options: { middleware } }, test);
  };
  const from = async ({ call }: TestApp, headers: Record<string, string>) =>
    outcome(await call('ping', [], headers));

  it('counts every call of a batch, unknown ones too, and says when to come back', () =>
    limited({}, async ({ post, batch }) => {
      const first = await post(request('ping'));
      expect(
        ['limit', 'remaining', 'reset'].map((name) => first.headers.get(`x-ratelimit-${name}`)),
      ).toEqual(['3', '2', '60']);
      expect((await batch([['nope'], ['ping'], ['ping']])).map(outcome)).toEqual([
        -32601,
        'pong',
        -32005,
      ]);
      const refused = await post(request('ping'));
      expect([refused.status, refused.body.error.data]).toMatchObject([
        429,
        { limit: 'points', max: 3, retryAfterMs: expect.any(Number) },
      ]);
      expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(0);
    }));

  it('charges the cost of the method under any of its names', () =>
    limited({ cost: { 'reports/*': 3, health: 0 } }, async ({ batch }) => {
      expect((await batch([['report'], ['ping'], ['health']])).map(outcome)).toEqual([
        'pong',
        -32005,
        'pong',
      ]);
    }));

  it('gives the points back after the window', () =>
    limited({ points: 1, duration: 1 }, async (app) => {
      expect((await app.batch([['ping'], ['ping']])).map(outcome)).toEqual(['pong', -32005]);
      await until(async () => (await from(app, {})) === 'pong');
    }));

  it('ignores X-Forwarded-For unless the app trusts its proxy', () =>
    limited({ points: 1 }, async (app) => {
      expect([
        await from(app, { 'x-forwarded-for': '192.0.2.1' }),
        await from(app, { 'x-forwarded-for': '192.0.2.2' }),
      ]).toEqual(['pong', -32005]);
    }));

  it('counts by the forwarded address when it does, and an IPv6 /64 as one', () => {
    const trusting: AppSetup =
      platform === 'fastify'
        ? { adapter: new FastifyAdapter({ trustProxy: true }) }
        : { configure: (nest: any) => nest.set('trust proxy', true) };
    return limited(
      { points: 1 },
      async (app) => {
        const outcomes = [];
        for (const address of [
          '192.0.2.1',
          '192.0.2.2',
          '::ffff:192.0.2.1',
          '2001:db8::1',
          '2001:0DB8:0:0:9::2',
          '2001:db8:0:1::1',
        ]) {
          outcomes.push(await from(app, { 'x-forwarded-for': address }));
        }
        expect(outcomes).toEqual(['pong', 'pong', -32005, 'pong', -32005, 'pong']);
      },
      trusting,
    );
  });

  it.each([['user' as const], [(ctx: any) => ctx.headers['x-api-key']]])('counts by %s', (by) =>
    limited(
      { points: 1, by },
      async (app) => {
        const outcomes = [];
        for (const key of ['a', 'b', 'a']) outcomes.push(await from(app, { 'x-api-key': key }));
        expect(outcomes).toEqual(['pong', 'pong', -32005]);
      },
      {
        options: {
          middleware: [auth({ strategies: [apiKey({ keys: { a: { id: 1 }, b: { id: 2 } } })] })],
        },
      },
    ),
  );
});

it.each([
  [{ points: 1 }, /"duration" must be.*missing/],
  [{ points: 1, duration: 1, cost: { ping: 2 } }, /could never be called/],
  [{ points: 1, duration: 1, redis: 'redis://' }, /ioredis or node-redis client/],
])('rateLimit refuses the options %j', (options, message) => {
  expect(() => rateLimit(options as any)).toThrow(message);
});
