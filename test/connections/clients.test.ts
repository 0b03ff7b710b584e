import { Test } from '@nestjs/testing';
import { once } from 'node:events';
import net from 'node:net';
import { join } from 'node:path';
import { JsonRpcModule } from 'nestjs-jsonrpc-kit';
import {
  createClient,
  RpcClient,
  RpcError,
  RpcTransportError,
  wsClient,
} from 'nestjs-jsonrpc-kit/client';
import { stdioClient } from 'nestjs-jsonrpc-kit/stdio';
import { tcpClient, tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { createTestClient, mockTransport } from 'nestjs-jsonrpc-kit/testing';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { portOf, startApp } from '../support/app';
import { until, untilSteady, withFakeClock } from '../support/wait';
import { Methods, seen } from './methods';

const cleanUp: { close(): unknown }[] = [];
const kept = <T extends { close(): unknown }>(thing: T) => (cleanUp.unshift(thing), thing);
afterEach(async () => {
  seen.gate.resolve();
  for (const thing of cleanUp.splice(0)) await thing.close();
});

async function all(events: AsyncIterable<unknown>) {
  const list = [];
  for await (const event of events) list.push(event);
  return list;
}

const kinds = {
  ws: {
    serve: wsServer,
    transport: (port: number, options: object) =>
      wsClient({ url: `ws://127.0.0.1:${port}`, ...options }),
  },
  tcp: {
    serve: tcpServer,
    transport: (port: number, options: object) => tcpClient({ port, ...options }),
  },
};

async function start(kind: keyof typeof kinds, port = 0, limits = {}) {
  const listener = kinds[kind].serve({ port });
  const app = kept(
    await startApp({ providers: [Methods], options: { transports: [listener], limits } }),
  );
  const at = portOf(listener);
  const client = (options = {}, clientOptions = {}): RpcClient =>
    kept(createClient({ transport: kinds[kind].transport(at, options), ...clientOptions }));
  return { ...app, port: at, client, connections: () => app.server.broadcast('probe') };
}

describe.each(['ws', 'tcp'] as const)('the %s client', (kind) => {
  it('shares one connection among calls, batches and notifications', async () => {
    const app = await start(kind, 0, { maxBatchSize: 2 });
    const client = app.client();
    await client.notify('count');
    expect(
      await Promise.all([client.call('count'), client.batch([['count'], ['nope']])]),
    ).toMatchObject([2, [{ value: 3 }, { reason: { code: -32601 } }]]);
    expect((await client.batch([['count'], ['count'], ['count']]))[2]).toMatchObject({
      reason: { data: { limit: 'maxBatchSize' } },
    });
    expect(app.connections()).toBe(1);
  });

  it('sends a cancel for a signal and for a timeout', () =>
    withFakeClock(['timeouts'], async () => {
      const client = (await start(kind)).client();
      const controller = new AbortController();
      const calls = Promise.allSettled([
        client.call('hold', [], { signal: controller.signal }),
        client.call('hold', [], { timeoutMs: 300 }),
      ]);
      await until(() => seen.signals.length === 2);
      controller.abort('stop');
      jest.advanceTimersByTime(300);
      expect(await calls).toMatchObject([
        { reason: 'stop' },
        { reason: { name: 'RpcTimeoutError' } },
      ]);
      await until(() => seen.signals.every(({ aborted }) => aborted));
    }));

  it('iterates a subscription to its end or its error, and unsubscribes on break, abort and close', async () => {
    const client = (await start(kind)).client();
    expect(await all(client.subscribe('values', [1, 2n ** 64n]))).toEqual([1, 2n ** 64n]);
    await expect(all(client.subscribe('failing', [true]))).rejects.toMatchObject({ code: 7 });
    await expect(all(client.subscribe('secret'))).rejects.toMatchObject({ code: -32003 });
    await expect(all(client.subscribe('count'))).rejects.toThrow('no subscription');

    for await (const event of client.subscribe('feed', ['first'])) if (event === 'first') break;
    await until(() => seen.released === 1);
    const controller = new AbortController();
    const [aborted, closed] = [
      all(client.subscribe('feed', [], { signal: controller.signal })),
      all(client.subscribe('feed')),
    ];
    await until(() => seen.signals.length === 3);
    controller.abort('stop');
    await expect(aborted).rejects.toBe('stop');
    await until(() => seen.released === 2);
    await client.close();
    expect(await closed.catch(() => [])).toEqual([]);
  });

  it('holds the server back while its events are not read, and can still call', async () => {
    const client = (await start(kind)).client();
    const events = client.subscribe<[number]>('endless', [2000]);
    await events.next();
    const before = await untilSteady(() => seen.pulled);
    expect(await client.call('count')).toBe(1);
    for (let expected = 1; expected < before + 100; expected++)
      if ((await events.next()).value[0] !== expected)
        throw new Error(`Event ${expected} is lost.`);
  });

  it('after a restart rejects pending calls, subscribes again with fresh params, and signals the gap', async () => {
    const app = await start(kind, 0, { shutdownTimeoutMs: 0 });
    const client = app.client({ reconnect: { delayMs: 10, maxDelayMs: 50 } });
    const log: unknown[] = [];
    let round = 0;
    const events = client.subscribe('feed', () => [round++ ? 'again' : 'first'], {
      onGap: () => log.push('gap'),
    });
    log.push((await events.next()).value);
    const pending = client.call('hold').catch((error) => error);
    await until(() => seen.signals.length === 2);
    await app.close();
    expect(await pending).toBeInstanceOf(Error);
    await until(() =>
      client
        .call('count')
        .catch((error) => error instanceof RpcTransportError && !error.mayHaveRun),
    );
    await start(kind, app.port);
    log.push((await events.next()).value);
    expect(log).toEqual(['first', 'gap', 'again']);
  });

  it('runs its handlers, and connects at once for them', async () => {
    const app = await start(kind);
    const notes: unknown[] = [];
    const handlers = {
      add: ([a, b]: number[]) => a + b,
      refuse: () => Promise.reject(new RpcError(9, 'No')),
      news: (params: unknown) => notes.push(params),
    };
    const client = app.client({ handlers });
    await until(() => app.server.broadcast('news', [1]));
    expect(
      await client.batch([
        ['ask', ['add']],
        ['ask', ['refuse']],
        ['ask', ['toString']],
      ]),
    ).toMatchObject([{ value: 5 }, { reason: { code: 9 } }, { reason: { code: -32603 } }]);
    expect(notes).toEqual([[1]]);
  });

  it("answers -32603 for a handler's result or error that cannot be sent", async () => {
    const logged = jest.spyOn(console, 'error').mockImplementation(() => {});
    const handlers = {
      data: () => Promise.reject(new RpcError(9, 'No', { pattern: /a/ })),
      result: () => () => 1,
    };
    const client = (await start(kind)).client({ handlers });
    for (const name of Object.keys(handlers))
      await expect(client.call('ask', [name])).rejects.toMatchObject({ code: -32603 });
    expect(logged.mock.calls.map(([, cause]) => cause.message)).toEqual([
      expect.stringContaining('The RegExp cannot be sent'),
      expect.stringContaining('A function cannot be sent'),
    ]);
    logged.mockRestore();
  });

  it('closes when idle, and opens again for the next call', async () => {
    const app = await start(kind);
    const client = app.client({ idleTimeoutMs: 40 });
    await client.call('count');
    await until(() => app.connections() === 0);
    expect(await client.call('count')).toBe(1);
  });

  it('refuses a reply past its cap', async () => {
    await expect(
      (await start(kind)).client({}, { maxResponseBytes: 100 }).call('echo', ['x'.repeat(200)]),
    ).rejects.toThrow(/maxResponseBytes|payload size/);
  });

  it('rejects what is pending when the connection breaks, and gives up on one that never opens', async () => {
    const server = kept(
      net
        .createServer((socket) => socket.once('data', () => kind === 'tcp' && socket.destroy()))
        .listen(0, '127.0.0.1'),
    );
    await once(server, 'listening');
    // Only the WebSocket never opens.
    const options = kind === 'ws' ? { connectTimeoutMs: 300 } : {};
    const client = kept(
      createClient({ transport: kinds[kind].transport(portOf(server), options) }),
    );
    await expect(client.call('m')).rejects.toMatchObject(
      kind === 'tcp'
        ? { mayHaveRun: true }
        : { mayHaveRun: false, message: expect.stringContaining('within 300 ms') },
    );
  });
});

it('a TCP pool opens further connections only when all are busy', async () => {
  const app = await start('tcp');
  const client = app.client({ pool: 3 });
  expect([await client.call('count'), await client.call('count'), app.connections()]).toEqual([
    1, 2, 1,
  ]);
  await Promise.all(Array.from({ length: 9 }, () => client.call('count')));
  expect(app.connections()).toBe(3);
});

it('stdioClient starts its server, again after a crash, and ends it on close', async () => {
  const args = [join(__dirname, 'stdio-app.mjs'), 'line'];
  const client = createClient({
    transport: stdioClient({
      command: process.execPath,
      args,
      env: { ...process.env, QUIET: '1' },
    }),
  });
  await expect(client.call('crash')).rejects.toThrow('ended with 3');
  const pid = await client.call<number>('pid');
  await client.close();
  const isAlive = () =>
    Promise.resolve()
      .then(() => process.kill(pid, 0))
      .catch(() => false);
  await until(async () => !(await isAlive()));
  await expect(
    createClient({ transport: stdioClient({ command: 'no-such-program' }) }).call('m'),
  ).rejects.toMatchObject({ mayHaveRun: false });
});

it('the test client and the mock subscribe too, and a transport without events says that it cannot', async () => {
  const module = kept(
    await Test.createTestingModule({
      imports: [JsonRpcModule.forRoot()],
      providers: [Methods],
    }).compile(),
  );
  expect(await all(kept(createTestClient(module)).subscribe('users'))).toEqual([
    { name: 'Ada' },
    { name: 'Ada' },
  ]);
  expect(
    await all(
      createClient({ transport: mockTransport({ ticks: () => [1, 2] }) }).subscribe('ticks'),
    ),
  ).toEqual([1, 2]);
  const transport = { send: async () => [] };
  expect(() => createClient({ transport }).subscribe('ticks')).toThrow('needs a transport');
});
