import { Redis } from 'ioredis';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import {
  balance,
  createClient as createRpcClient,
  httpClient,
  wsClient,
} from 'nestjs-jsonrpc-kit/client';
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

describe('the feed sample on two instances', () => {
  type Service = Awaited<ReturnType<typeof startService>>;
  const ports: number[] = [];
  let instances: Service[] = [];
  let redisPort: number;
  let server: Service;
  let redis: Redis;

  const urlOf = (port: number) => `http://127.0.0.1:${port}/rpc`;
  const start = (port: number) =>
    startService(process.execPath, [join(__dirname, '../../sample/dist/feed/main.js')], port, {
      env: { ...process.env, PORT: String(port), REDIS_URL: `redis://127.0.0.1:${redisPort}` },
    });
  const blockedReads = (count: number) =>
    until(async () => (await redis.info('clients')).includes(`blocked_clients:${count}\r`));
  const post = (body: object, accept = 'application/json') =>
    fetch(urlOf(ports[0]), {
      method: 'POST',
      headers: { 'content-type': 'application/json', accept },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, ...body }),
    });
  const resume = async ($lastEventId: string) => {
    const response = await post({ method: 'feed/follow', $lastEventId }, 'text/event-stream');
    return response.text();
  };

  beforeAll(async () => {
    server = await startRedis((redisPort = await freePort()));
    redis = new Redis(redisPort, '127.0.0.1');
    ports.push(await freePort(), await freePort());
    instances = await Promise.all(ports.map(start));
  });
  afterAll(async () => {
    redis.disconnect();
    for (const service of [...instances, server]) await service.stop('SIGKILL');
  });

  it('delivers each event once and in order, across a kill and a restart', async () => {
    const nodes = ports.map((port, priority) => ({ url: urlOf(port), priority }));
    const onGap = jest.fn();
    const followers = [
      (url: string) => httpClient({ url }),
      (url: string) => wsClient({ url: url.replace('http', 'ws') }),
    ].map((connect) => {
      const client = createRpcClient({
        transport: balance({ nodes, connect: ({ url }) => connect(url!) }),
      });
      const seen: unknown[] = [];
      const read = async () => {
        for await (const text of client.subscribe('feed/follow', [], { onGap })) seen.push(text);
      };
      return { client, seen, ended: read().catch((error) => seen.push(error)) };
    });
    const posted: string[] = [];
    // Straight into the stream, so that posting goes on while no instance is up.
    const postMany = async (count: number) => {
      for (let n = 0; n < count; n++) {
        posted.push(`event ${posted.length}`);
        await redis.xadd('feed', '*', 'text', posted.at(-1)!);
      }
    };
    const killWhilePosting = async (instance: Service) => {
      await postMany(50);
      await Promise.all([postMany(100), instance.stop('SIGKILL')]);
      await postMany(50);
    };
    const expectAll = async () => {
      await until(() => followers.every(({ seen }) => seen.length >= posted.length));
      for (const { seen } of followers) expect(seen).toEqual(posted);
    };

    try {
      await blockedReads(2);
      await postMany(10);
      await expectAll();
      await killWhilePosting(instances[0]);
      await expectAll();
      await killWhilePosting(instances[1]);
      instances[0] = await start(ports[0]);
      await post({ method: 'feed/publish', params: ['last'] }).then((reply) => reply.text());
      posted.push('last');
      await expectAll();
      expect(onGap).not.toHaveBeenCalled();
      await blockedReads(2);
    } finally {
      for (const { client } of followers) await client.close();
      await Promise.all(followers.map(({ ended }) => ended));
    }
    await blockedReads(0);
  });

  it('bounds the stream, and refuses an id that is trimmed, unknown or malformed', async () => {
    const id = (await redis.xadd('feed', '*', 'text', 'old'))!;
    await Promise.all(Array.from({ length: 1000 }, () => redis.xadd('feed', '*', 'text', 'x')));
    await post({ method: 'feed/publish', params: ['trims'] }).then((reply) => reply.text());
    expect(await redis.xlen('feed')).toBe(1000);
    for (const gone of [id, '0-0', '9999999999999-0'])
      expect(await resume(gone)).toContain('The feed no longer has the last event.');
    for (const bad of ['$', '+', '1', '1-1\n', `${'9'.repeat(20)}-0`])
      expect(await resume(bad)).toContain('The last event id is not of this feed.');
  });

  it('ends a subscription that the trimming overtakes', async () => {
    const client = createRpcClient({ transport: httpClient({ url: urlOf(ports[0]) }) });
    try {
      await blockedReads(0);
      const next = client
        .subscribe('feed/follow')
        .next()
        .catch((error) => error);
      await blockedReads(1);
      await redis
        .multi()
        .xadd('feed', '*', 'text', 'lost')
        .xadd('feed', 'MAXLEN', 1, '*', 'text', 'kept')
        .exec();
      expect((await next).message).toBe('The feed no longer has the last event.');
    } finally {
      await client.close();
    }
  });
});
