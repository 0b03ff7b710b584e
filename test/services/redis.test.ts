import { Redis } from 'ioredis';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { createClient as createRpcClient, wsClient } from 'nestjs-jsonrpc-kit/client';
import { join } from 'node:path';
import { rateLimit } from 'nestjs-jsonrpc-kit/rate-limit';
import { createClient } from 'redis';
import { startApp } from '../support/app';
import { until, withFakeClock } from '../support/wait';
import { freePort, startRedis, startService } from './service';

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
    // With the clock stopped, a store that is slow but well cannot miss its time.
    await withFakeClock(['timeouts'], async () => {
      expect(await ping(first, second, first, second, first)).toEqual([
        'pong',
        'pong',
        'pong',
        'rateLimit',
        'rateLimit',
      ]);
    });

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
    await withFakeClock(['timeouts'], async () => {
      expect(await ping(first, second)).toEqual(['pong', 'pong']);
    });
  } finally {
    for (const app of apps) await app.close();
    ioredis.disconnect();
    nodeRedis.destroy();
    await redis.stop('SIGKILL');
  }
});

it("the feed sample delivers what one instance publishes to another's subscriber", async () => {
  const [port, ...ports] = [await freePort(), await freePort(), await freePort()];
  const redis = await startRedis(port);
  const main = join(__dirname, '../../sample/dist/feed/main.js');
  const env = (own: number) => ({
    ...process.env,
    PORT: String(own),
    REDIS_URL: `redis://127.0.0.1:${port}`,
  });
  const instances = await Promise.all(
    ports.map((own) => startService(process.execPath, [main], own, { env: env(own) })),
  );
  const [first, second] = ports.map((own) =>
    createRpcClient({ transport: wsClient({ url: `ws://127.0.0.1:${own}/rpc` }) }),
  );
  try {
    let received: unknown;
    void first
      .subscribe('feed/follow')
      .next()
      .then(({ value }) => (received = value));
    await until(async () => (await second.call('feed/publish', ['hello']), received));
    expect(received).toBe('hello');
  } finally {
    for (const client of [first, second]) await client.close();
    for (const service of [...instances, redis]) await service.stop();
  }
});
