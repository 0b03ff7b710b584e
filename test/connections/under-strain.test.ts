import { EventEmitter, on, once } from 'node:events';
import net from 'node:net';
import { IsString } from 'class-validator';
import {
  JsonRpcOptions,
  RpcContext,
  RpcController,
  RpcCtx,
  RpcMethod,
  RpcSubscription,
} from 'nestjs-jsonrpc-kit';
import { createClient, RpcClient, wsClient } from 'nestjs-jsonrpc-kit/client';
import { tcpClient, tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { interval, of } from 'rxjs';
import { AppSetup, portOf, request, TestApp, withApp } from '../support/app';
import { openTcp, withConnection } from '../support/raw-connection';
import { sleep, until } from '../support/wait';

const bus = new EventEmitter().setMaxListeners(0);
let opened = 0;
beforeEach(() => void (opened = 0));

class Filter {
  @IsString() address!: string;
}

@RpcController()
class Methods {
  @RpcMethod() ask(@RpcCtx() { peer }: RpcContext) {
    return peer!.call('confirm');
  }
  @RpcMethod() wait(ms: number) {
    return sleep(ms).then(() => 'done');
  }
  @RpcMethod() async meet(count: number) {
    const all = once(bus, 'met');
    if (bus.listenerCount('met') === count) bus.emit('met');
    await all;
    return 'met';
  }
  @RpcMethod() async largeOnCue() {
    await once(bus, 'cue');
    return 'x'.repeat(1e6);
  }
  @RpcMethod() large(size: number) {
    return 'x'.repeat(size);
  }
  @RpcSubscription() ticks() {
    return interval(1);
  }
  @RpcSubscription() quiet() {
    opened++;
    return on(bus, 'event');
  }
  @RpcSubscription() async late() {
    await sleep(100);
    return this.quiet();
  }
  @RpcSubscription() async *rows() {
    opened++;
    for (let row = 0; ; row++) yield row;
  }
  @RpcSubscription('eth/logs') logs(filter: Filter) {
    return of(filter.address);
  }
}
const providers = [Methods];

function withClient(
  options: JsonRpcOptions,
  test: (client: RpcClient, app: TestApp, port: number) => unknown,
  own = {},
  setup: AppSetup = {},
) {
  const listener = tcpServer({ port: 0, ...own });
  return withApp(
    { ...setup, providers, options: { ...options, transports: [listener] } },
    async (app) => {
      const port = portOf(listener);
      const client = createClient({
        transport: tcpClient({ port, handlers: { confirm: () => true } }),
        timeoutMs: 5000,
      });
      try {
        await test(client, app, port);
      } finally {
        await client.close();
      }
    },
  );
}

it('frees the place of a peer that left during onConnect', () =>
  withClient(
    { limits: { maxConnections: 2 } },
    async (_, __, port) => {
      const probe = net.connect(port, '127.0.0.1').end().resume();
      await once(probe, 'close');
      const raw = await openTcp(port);
      expect((await raw.call('wait', [1])).result).toBe('done');
    },
    { onConnect: () => sleep(30).then(() => true) },
  ));

it('reads the answers to peer.call behind calls that have no room', () =>
  withClient({ limits: { maxCallsPerConnection: 4 } }, async (client) => {
    expect(await Promise.all(Array.from({ length: 50 }, () => client.call('ask')))).toEqual(
      Array(50).fill(true),
    );
  }));

it('bounds the calls that queue while it waits for such an answer', () =>
  withConnection(
    'tcp, line',
    {
      providers,
      options: {
        limits: { maxCallsPerConnection: 1, maxBufferedBytes: 1000, shutdownTimeoutMs: 0 },
      },
    },
    async (raw) => {
      expect((await raw.call('ask')).method).toBe('confirm');
      raw.send(...[2, 3, 4].map((id) => request('ask', [], id)));
      expect(await raw.next()).toMatchObject({
        id: 4,
        error: { code: -32005, data: { limit: 'maxBufferedBytes' } },
      });
    },
  ));

it('answers all that a peer sent before it stopped sending', () =>
  withClient(
    { limits: { maxCallsPerConnection: 1 } },
    async (_, __, port) => {
      const raw = await openTcp(port);
      raw.send(request('wait', [400]), request('wait', [1]));
      raw.socket.end();
      expect(await raw.take(2)).toMatchObject([{ result: 'done' }, { result: 'done' }]);
    },
    {},
    { configure: (app) => app.useGlobalInterceptors({ intercept: (_, next) => next.handle() }) },
  ));

it.each([
  ['succeeds', 400, 200],
  ['times out', 1500, 504],
])('tells `finish` listeners the status of a call that %s after a half-close', (_, ms, status) => {
  const statuses: number[] = [];
  return withClient(
    { limits: { timeoutMs: 1000 } },
    async (_, __, port) => {
      const raw = await openTcp(port);
      raw.send(request('wait', [ms]));
      raw.socket.end();
      await raw.next();
      expect(statuses).toEqual([status]);
    },
    {},
    {
      configure: (app) =>
        app.useGlobalInterceptors({
          intercept(context, next) {
            const response = context.switchToHttp().getResponse();
            response.on('finish', () => statuses.push(response.statusCode));
            return next.handle();
          },
        }),
    },
  );
});

it('runs all calls of a connection together, though their size is not known yet', () =>
  withClient({}, async (client) => {
    const calls = Array.from({ length: 256 }, () => client.call('meet', [256]));
    expect(await Promise.all(calls)).toEqual(Array(256).fill('met'));
  }));

it.each(['ws on express', 'tcp, length'])('sends the replies that wait at a shutdown: %s', (name) =>
  withConnection(name, { providers }, async (raw, app) => {
    const ids = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12];
    raw.io.pause();
    raw.send(...ids.map((id) => request('largeOnCue', [], id)));
    await until(() => bus.listenerCount('cue') === ids.length);
    const closed = app.close();
    bus.emit('cue');
    await until(() => app.server.broadcast('probe') === 0);
    raw.io.resume();
    const answered = [];
    while (answered.length < ids.length) {
      const { id, result } = await raw.next();
      if (result) answered.push(id);
    }
    expect(answered).toEqual(ids);
    await closed;
  }),
);

it('lets a slow reader finish a large reply before it closes', () =>
  withClient({}, async (_, __, port) => {
    const socket = net.connect(port, '127.0.0.1').end(JSON.stringify(request('large', [16e6])));
    let size = 0;
    for await (const chunk of socket)
      if ((size += chunk.length) < 6e6) await sleep(chunk.length / 3000);
    expect(size).toBeGreaterThan(16e6);
  }));

it('keeps a subscription and takes broadcasts beside a reply that is larger than the buffer', () =>
  withClient({ limits: { maxBufferedBytes: 100_000 } }, async (client, { server }) => {
    const ticks = client.subscribe('ticks');
    await ticks.next();
    const timer = setInterval(() => server.broadcast('news'), 1);
    expect(await client.call('large', [20e6]).finally(() => clearInterval(timer))).toHaveLength(
      20e6,
    );
    for await (const tick of ticks) if (tick === 300) break;
  }));

it('gives an error without an id only to the message that it must be about', () =>
  withClient({ limits: { maxDepth: 4, maxBatchSize: 2 } }, async (client) => {
    const pending = client.call('wait', [200]);
    await client.notify('wait', [[[[[1]]]]]);
    await sleep(20);
    const [refused]: any[] = await client.batch([['wait'], ['wait'], ['wait']]);
    expect([refused.reason.data.limit, await pending]).toEqual(['maxBatchSize', 'done']);
    await client.call('wait', [1]);
    await expect(client.call('wait', [[[[[1]]]]])).rejects.toThrow('maxDepth');
  }));

it('ends a subscription that was given up while its reply was on the way', () =>
  withClient({}, async (client) => {
    await client.call('wait', [1]);
    for (let round = 0; round < 20; round++) {
      const events = client.subscribe('quiet');
      void events.next();
      await new Promise(setImmediate);
      await events.return!();
    }
    await client.call('wait', [1]);
    await until(() => bus.listenerCount('event') === 0);
    expect(opened).toBeGreaterThan(0);
  }));

it('closes a source that arrives after its caller has left', () =>
  withClient({}, async (client) => {
    client
      .subscribe('late')
      .next()
      .catch(() => undefined);
    await sleep(30);
    await client.close();
    await until(() => opened === 1);
    await until(() => bus.listenerCount('event') === 0);
    expect(opened).toBe(1);
  }));

it('keeps a WebSocket whose reader has paused it', () =>
  withApp(
    { providers, options: { transports: [wsServer({ pingIntervalMs: 600 })] } },
    async ({ url, server }) => {
      const client = createClient({ transport: wsClient({ url: url.replace('http', 'ws') }) });
      await client.subscribe('rows').next();
      await sleep(1900);
      expect(server.broadcast('probe')).toBe(1);
      await client.close();
    },
  ));

it("takes a filter object in Ethereum's style", () =>
  withConnection(
    'tcp, line',
    { providers, options: { subscriptionStyle: 'ethereum' } },
    async (raw) => {
      await raw.call('eth_subscribe', ['logs', { address: '0x1' }]);
      expect((await raw.next()).params.result).toBe('0x1');
    },
  ));
