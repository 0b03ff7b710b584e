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
import { BehaviorSubject, of } from 'rxjs';
import { AppSetup, portOf, request, TestApp, withApp } from '../support/app';
import { openTcp, withConnection } from '../support/raw-connection';
import { deferred, nextTurn, until, untilSteady, withFakeClock } from '../support/wait';

const bus = new EventEmitter().setMaxListeners(0);
let opened = 0;
let pulled = 0;
let held = 0;
let gate = deferred();
let tick = new BehaviorSubject(0);
/** The server's ends of the connections, where a test passes `onConnect`. */
let served: net.Socket[] = [];
beforeEach(() => {
  opened = pulled = held = 0;
  gate = deferred();
  tick = new BehaviorSubject(0);
  served = [];
});

function onConnect({ socket }: { socket?: unknown }) {
  served.push(socket as net.Socket);
  return true;
}

const untilHalfClosed = () => until(() => served.some((socket) => socket.readableEnded));

class Filter {
  @IsString() address!: string;
}

@RpcController()
class Methods {
  @RpcMethod() ask(@RpcCtx() { peer }: RpcContext) {
    return peer!.call('confirm');
  }
  @RpcMethod() soon(_params: unknown) {
    return nextTurn('done');
  }
  @RpcMethod() async hold() {
    held++;
    await gate.promise;
    return 'done';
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
    bus.emit('large');
    return 'x'.repeat(size);
  }
  @RpcSubscription() ticks() {
    return tick;
  }
  @RpcSubscription() quiet() {
    opened++;
    return on(bus, 'event');
  }
  @RpcSubscription() async late(@RpcCtx() { signal }: RpcContext) {
    held++;
    await once(signal, 'abort');
    await gate.promise;
    return this.quiet();
  }
  @RpcSubscription() async *rows() {
    opened++;
    for (;;) yield [pulled++, 'x'.repeat(2000)];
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
      const closed = once(probe, 'close');
      await untilHalfClosed();
      gate.resolve();
      await closed;
      const raw = await openTcp(port);
      expect((await raw.call('soon')).result).toBe('done');
    },
    {
      onConnect: (info: object) => {
        onConnect(info);
        return gate.promise.then(() => true);
      },
    },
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
  withFakeClock(['timeouts'], () =>
    withClient(
      { limits: { maxCallsPerConnection: 1 } },
      async (_, __, port) => {
        const raw = await openTcp(port);
        raw.send(request('hold'), request('soon'));
        raw.socket.end();
        await untilHalfClosed();
        await jest.advanceTimersByTimeAsync(400);
        gate.resolve();
        expect(await raw.take(2)).toMatchObject([{ result: 'done' }, { result: 'done' }]);
      },
      { onConnect },
      { configure: (app) => app.useGlobalInterceptors({ intercept: (_, next) => next.handle() }) },
    ),
  ));

it.each([
  ['succeeds', 400, 200],
  ['times out', 1500, 504],
])('tells `finish` listeners the status of a call that %s after a half-close', (_, ms, status) => {
  const statuses: number[] = [];
  return withFakeClock(['timeouts'], () =>
    withClient(
      { limits: { timeoutMs: 1000 } },
      async (_, __, port) => {
        const raw = await openTcp(port);
        raw.send(request('hold'));
        raw.socket.end();
        await untilHalfClosed();
        await jest.advanceTimersByTimeAsync(ms);
        gate.resolve();
        await raw.next();
        expect(statuses).toEqual([status]);
      },
      { onConnect },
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
    ),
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
  withFakeClock(['intervals'], () =>
    withClient(
      {},
      async (_, __, port) => {
        const socket = net.connect(port, '127.0.0.1').end(JSON.stringify(request('large', [16e6])));
        await until(() => served.some((end) => end.readableEnded && end.writableLength > 0));
        // Longer than a closing connection waits for its peer.
        jest.advanceTimersByTime(3000);
        let size = 0;
        for await (const chunk of socket) size += chunk.length;
        expect(size).toBeGreaterThan(16e6);
      },
      { onConnect },
    ),
  ));

it('keeps a subscription and takes broadcasts beside a reply that is larger than the buffer', () =>
  withClient({ limits: { maxBufferedBytes: 100_000 } }, async (client, { server }) => {
    const ticks = client.subscribe('ticks');
    await ticks.next();
    const large = client.call('large', [20e6]);
    await once(bus, 'large');
    for (let count = 1; count <= 300; count++) {
      await nextTurn();
      tick.next(count);
      server.broadcast('news');
    }
    expect(await large).toHaveLength(20e6);
    for (let count = 1; count <= 300; count++) expect((await ticks.next()).value).toBe(count);
  }));

it('gives an error without an id only to the message that it must be about', () =>
  withClient({ limits: { maxDepth: 4, maxBatchSize: 2 } }, async (client) => {
    const pending = client.call('hold');
    await client.notify('soon', [[[[[1]]]]]);
    // The refusal of the notification comes before this reply.
    await client.call('soon');
    const [refused]: any[] = await client.batch([['soon'], ['soon'], ['soon']]);
    gate.resolve();
    expect([refused.reason.data.limit, await pending]).toEqual(['maxBatchSize', 'done']);
    await client.call('soon');
    await expect(client.call('soon', [[[[[1]]]]])).rejects.toThrow('maxDepth');
  }));

it('ends a subscription that was given up while its reply was on the way', () =>
  withClient({}, async (client) => {
    await client.call('soon');
    for (let round = 0; round < 20; round++) {
      const events = client.subscribe('quiet');
      void events.next();
      await nextTurn();
      await events.return!();
    }
    await client.call('soon');
    await until(() => bus.listenerCount('event') === 0);
    expect(opened).toBeGreaterThan(0);
  }));

it('closes a source that arrives after its caller has left', () =>
  withClient({}, async (client) => {
    client
      .subscribe('late')
      .next()
      .catch(() => undefined);
    await until(() => held === 1);
    await client.close();
    gate.resolve();
    await until(() => opened === 1);
    await until(() => bus.listenerCount('event') === 0);
    expect(opened).toBe(1);
  }));

it('keeps a WebSocket whose reader has paused it', () =>
  withFakeClock(['intervals'], () =>
    withApp(
      { providers, options: { transports: [wsServer({ pingIntervalMs: 600, onConnect })] } },
      async ({ url, server }) => {
        const client = createClient({ transport: wsClient({ url: url.replace('http', 'ws') }) });
        await client.subscribe('rows').next();
        await untilSteady(() => pulled);
        for (let ping = 0; ping < 4; ping++) {
          const beforeLifeSign = served[0].bytesRead;
          jest.advanceTimersByTime(600);
          await until(() => served[0].bytesRead > beforeLifeSign);
        }
        expect(server.broadcast('probe')).toBe(1);
        await client.close();
      },
    ),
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
