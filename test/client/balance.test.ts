import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import {
  balance,
  BalanceOptions,
  createClient,
  httpClient,
  RpcTransportError,
  TooManyRequestsError,
} from 'nestjs-jsonrpc-kit/client';
import { httpServer } from 'nestjs-jsonrpc-kit/http';
import { mockTransport } from 'nestjs-jsonrpc-kit/testing';
import { portOf, startApp } from '../support/app';
import { deferred, nextTurn, until, withFakeClock } from '../support/wait';

/** A client whose nodes answer with their names, unless `behave` does something else. */
function clientOver(options: BalanceOptions, behave: (name: string) => unknown = () => undefined) {
  const closed: string[] = [];
  const connect = ({ url }: any) => ({
    ...mockTransport({ who: async () => (await behave(url), url) }),
    close: () => void closed.push(url),
  });
  const client = createClient({ transport: balance({ connect, ...options }) });
  const series = async (count: number, callOptions = {}) => {
    let names = '';
    while (names.length < count)
      names += await client.call('who', [], callOptions).catch(() => '!');
    return names;
  };
  return { client, series, closed };
}

it.each([
  ['round-robin', /^abcabc$/],
  ['weighted', /^aabaca$|^abaaca$/],
  ['least-in-flight', /^abcabc$/],
])('spreads by %s', async (strategy, pattern) => {
  expect(
    await clientOver({
      strategy: strategy as any,
      nodes: [{ url: 'a', weight: 4 }, 'b', 'c', { url: 'd', priority: 1 }],
    }).series(6),
  ).toMatch(pattern);
});

it('spreads at random', async () => {
  expect(
    new Set(await clientOver({ strategy: 'random', nodes: ['a', 'b', 'c'] }).series(200)).size,
  ).toBe(3);
});

it('keeps away from a node that has calls in flight', async () => {
  const gate = deferred();
  const { client, series } = clientOver(
    { strategy: 'least-in-flight', nodes: ['a', 'b'] },
    (name) => name === 'a' && gate.promise,
  );
  const held = client.call('who');
  expect(await series(3)).toBe('bbb');
  gate.resolve();
  await held;
});

it.each([
  ['could not be reached', new RpcTransportError('Down', { mayHaveRun: false }), false, 'bbb'],
  ['is shutting down', new TooManyRequestsError({ reason: 'shuttingDown' }), false, 'bbb'],
  ['may have run it', new RpcTransportError('Reset'), false, '!bb'],
  ['may have run an idempotent call', new RpcTransportError('Reset'), true, 'bbb'],
  ['has a rate limit', new TooManyRequestsError({ reason: 'rateLimit' }), true, '!b!'],
])('when a node %s', async (_, error, idempotent, expected) => {
  expect(
    await clientOver({ nodes: ['a', 'b'] }, (name) => name === 'a' && Promise.reject(error)).series(
      3,
      { idempotent },
    ),
  ).toBe(expected);
});

it('sets a silent node aside, and tries it again later', () =>
  withFakeClock(['timeouts', 'date'], async () => {
    let isSilent = true;
    const { series } = clientOver(
      { nodes: ['a', 'b'], cooldownMs: 300 },
      (name) => name === 'a' && isSilent && new Promise(() => {}),
    );
    const names = series(3, { timeoutMs: 100 });
    await jest.advanceTimersByTimeAsync(100);
    expect(await names).toBe('!bb');
    isSilent = false;
    expect(await series(2)).toBe('bb');
    jest.advanceTimersByTime(300);
    expect(await series(2)).toContain('a');
  }));

it('follows its resolver, and keeps the last nodes while that fails', async () => {
  let answer = (): string[] => ['a'];
  const { series, closed } = clientOver({ nodes: () => answer(), refreshMs: 1 });
  expect(await series(1)).toBe('a');
  answer = () => ['b'];
  await until(async () => (await series(1)) === 'b');
  const failing = jest.fn(() => JSON.parse('down'));
  answer = failing;
  await until(async () => {
    await series(1);
    return failing.mock.calls.length > 0;
  });
  expect([await series(3), closed]).toEqual(['bbb', ['a']]);
  await expect(clientOver({ nodes: answer }).client.call('who')).rejects.toMatchObject({
    message: expect.stringContaining('no node'),
    mayHaveRun: false,
  });
});

it('loses no idempotent call in a rolling restart of three nodes under load', async () => {
  @RpcController()
  class Node {
    @RpcMethod() async double(n: number) {
      return nextTurn(n * 2);
    }
  }
  const start = async (port = 0) => {
    const listener = httpServer({ port });
    return {
      ...(await startApp({ providers: [Node], listener, options: { transports: [listener] } })),
      port: portOf(listener),
    };
  };
  const nodes = [await start(), await start(), await start()];
  const client = createClient({
    transport: balance({ nodes: nodes.map(({ url }) => url), cooldownMs: 50 }),
    idempotent: ['double'],
  });
  let [count, isRunning] = [0, true];
  const failures: unknown[] = [];
  const load = Array.from({ length: 16 }, async () => {
    for (let n = 0; isRunning && n < 5000; n++, count++)
      await client.call('double', [n]).then(
        (result) => result === n * 2 || failures.push(result),
        (error) => failures.push(error),
      );
  });
  for (const [index, node] of nodes.entries()) {
    const before = count;
    await until(() => count > before + 100);
    await node.close();
    nodes[index] = await start(node.port);
  }
  isRunning = false;
  await Promise.all(load);
  for (const node of nodes) await node.close();
  expect(failures).toEqual([]);
}, 60_000);

it('sends no notification again because the call beside it was turned away', async () => {
  const notified: string[] = [];
  const connect = ({ url }: any) =>
    mockTransport({
      charge: () => notified.push(url),
      get: () => Promise.reject(new TooManyRequestsError({ reason: 'busy' })),
    });
  await createClient({ transport: balance({ nodes: ['a', 'b'], connect }) }).batch([
    ['charge', [], { notify: true }],
    ['get'],
  ]);
  expect(notified).toEqual(['a']);
});

it('fails over from a host that cannot be reached', async () => {
  const cause = Object.assign(new Error('connect EHOSTUNREACH'), { code: 'EHOSTUNREACH' });
  const fetch = () => Promise.reject(new TypeError('fetch failed', { cause }));
  const connect = ({ url }: any) =>
    url === 'a' ? httpClient({ url, fetch }) : mockTransport({ who: () => url });
  expect(
    await createClient({ transport: balance({ nodes: ['a', 'b'], connect }) }).call('who'),
  ).toBe('b');
});

it('subscribes past a node that is down, and moves on from one that leaves the list', async () => {
  let nodes = ['down', 'a'];
  const connect = ({ url }: any) => {
    const closed = deferred();
    return {
      ...mockTransport({ who: () => url }),
      async *subscribe() {
        if (url === 'down') throw new RpcTransportError('Down', { mayHaveRun: false });
        yield url;
        await closed.promise;
      },
      close: closed.resolve,
    };
  };
  const client = createClient({
    transport: balance({ nodes: () => nodes, connect, refreshMs: 1 }),
  });
  const onGap = jest.fn();
  const events = client.subscribe('feed', [], { onGap });
  expect((await events.next()).value).toBe('a');
  nodes = ['b'];
  await until(async () => (await client.call('who')) === 'b');
  expect([(await events.next()).value, onGap.mock.calls.length]).toEqual(['b', 1]);
  await client.close();
  expect((await events.next()).done).toBe(true);
});
