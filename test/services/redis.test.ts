import { Redis } from 'ioredis';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { rateLimit } from 'nestjs-jsonrpc-kit/rate-limit';
import { createClient } from 'redis';
import { startApp } from '../support/app';
import { until } from '../support/wait';
import { freePort, startRedis } from './service';

@RpcController()
class Methods {
  @RpcMethod() ping() {
    return 'pong';
  }
}

const outcome = ({ result, error }: any) => result ?? error.data.reason;

it('shares a rate limit between two apps, and fails closed while Redis is down', async () => {
  const port = await freePort();
  let redis = await startRedis(port);
  const ioredis = new Redis(port, '127.0.0.1').on('error', () => {});
  const nodeRedis = await createClient({ url: `redis://127.0.0.1:${port}` })
    .on('error', () => {})
    .connect();
  const start = (platform: any, client: object, failOpen = false) =>
    startApp({
      platform,
      providers: [Methods],
      options: {
        middleware: [
          rateLimit({ points: 3, duration: 60, redis: client, failOpen, storeTimeoutMs: 300 }),
        ],
      },
    });
  const apps = [
    await start('express', ioredis),
    await start('fastify', nodeRedis),
    await start('express', ioredis, true),
  ];
  const [first, second, lenient] = apps;
  const ping = async (...order: typeof apps) => {
    const outcomes = [];
    for (const app of order) outcomes.push(outcome(await app.call('ping')));
    return outcomes;
  };

  try {
    await until(() => ioredis.status === 'ready');
    expect(await ping(first, second, first, second, first)).toEqual([
      'pong',
      'pong',
      'pong',
      'rateLimit',
      'rateLimit',
    ]);

    redis.child.kill('SIGSTOP');
    expect(await ping(first, second, lenient)).toEqual(['busy', 'busy', 'pong']);
    await redis.stop('SIGKILL');
    expect(await ping(first, second, lenient)).toEqual(['busy', 'busy', 'pong']);
    const outage = {
      level: 'error',
      text: expect.stringContaining('store of rateLimit() is down'),
    };
    expect(apps.flatMap(({ logs }) => logs)).toEqual([outage, outage, outage]);

    redis = await startRedis(port);
    await until(() => ioredis.status === 'ready' && nodeRedis.isReady);
    await ioredis.flushall();
    expect(await ping(first, second)).toEqual(['pong', 'pong']);
  } finally {
    for (const app of apps) await app.close();
    ioredis.disconnect();
    nodeRedis.destroy();
    await redis.stop('SIGKILL');
  }
});
