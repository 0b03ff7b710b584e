import {
  RpcContext,
  RpcController,
  RpcCtx,
  RpcMethod,
  RpcSubscription,
  tracked,
} from 'nestjs-jsonrpc-kit';
import { balance, createClient, httpClient, wsClient } from 'nestjs-jsonrpc-kit/client';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { once } from 'node:events';
import net from 'node:net';
import { portOf, startApp, TestApp, useApp } from '../support/app';
import { nextTurn, until } from '../support/wait';

let open: (value?: unknown) => void;
let signal: AbortSignal;

@RpcController()
class Methods {
  /** Replays from the last id, and waits after each ten. */
  @RpcSubscription() async *count(isTracked: boolean, @RpcCtx() ctx: RpcContext) {
    signal = ctx.signal;
    const first = Number(ctx.lastEventId ?? 0) + 1;
    for (let n = first; n < first + 10; n++) yield isTracked ? tracked(String(n), n) : n;
    if (!ctx.signal.aborted) await once(ctx.signal, 'abort');
  }
  @RpcSubscription() async *short() {
    yield 'a\r\n\u{1F600}'.repeat(50_000);
    throw new Error('hidden');
  }
  @RpcMethod() async slow(@RpcCtx() ctx: RpcContext) {
    ctx.progress(1, 2, 'half');
    await new Promise((resolve) => (open = resolve));
    ctx.progress(2);
    return 'slow';
  }
  @RpcMethod() quick(@RpcCtx() ctx: RpcContext) {
    ctx.progress(1);
    return 'quick';
  }
}

const setup = () => ({ providers: [Methods], options: { transports: [wsServer()] } });
const range = (last: number) => Array.from({ length: last }, (_, index) => index + 1);

async function take(events: AsyncIterator<unknown>, count: number) {
  const values = [];
  while (values.length < count) values.push((await events.next()).value);
  return values;
}

/** Stands before an app, so that a test can cut the connections, or kill the node. */
async function proxyTo(app: TestApp) {
  const sockets = new Set<net.Socket>();
  const server = net.createServer((near) => {
    const far = net.connect(Number(new URL(app.url).port), '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.on('error', () => undefined).on('close', () => to.destroy()));
      from.pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => sockets.forEach((socket) => socket.destroy());
  const kill = () => {
    server.close();
    cut();
  };
  return {
    url: `http://127.0.0.1:${portOf(server)}/rpc`,
    cut,
    kill,
    isUsed: () => sockets.size > 0,
  };
}

describe.each([
  ['HTTP', (url: string) => httpClient({ url })],
  ['WebSocket', (url: string) => wsClient({ url: url.replace('http', 'ws') })],
])('streams over %s', (_, connect) => {
  const app = useApp(setup);

  it.each([
    [true, range(30), 0],
    [false, [...range(10), ...range(10), ...range(10)], 2],
  ])('resumes after cut connections; tracked: %s', async (isTracked, expected, gaps) => {
    const proxy = await proxyTo(app);
    const client = createClient({ transport: connect(proxy.url) });
    const onGap = jest.fn();
    const events = client.subscribe('count', [isTracked], { onGap });
    const values = await take(events, 10);
    while (values.length < 30) {
      proxy.cut();
      values.push(...(await take(events, 10)));
    }
    expect(values).toEqual(expected);
    expect(onGap).toHaveBeenCalledTimes(gaps);
    const waiting = events.next();
    await events.return!();
    expect((await waiting).done).toBe(true);
    await until(() => signal.aborted);
    await client.close();
    proxy.kill();
  });

  it('moves to another node when one dies, and when one shuts down', async () => {
    const other = await startApp(setup());
    const proxy = await proxyTo(app);
    const nodes = [proxy.url, other.url, app.url].map((url, priority) => ({ url, priority }));
    const client = createClient({
      transport: balance({ nodes, connect: ({ url }) => connect(url!) }),
    });
    const onGap = jest.fn();
    const events = client.subscribe('count', [true], { onGap });
    const values = await take(events, 10);
    expect(proxy.isUsed()).toBe(true);
    proxy.kill();
    values.push(...(await take(events, 10)));
    await other.close();
    values.push(...(await take(events, 10)));
    expect(values).toEqual(range(30));
    expect(onGap).not.toHaveBeenCalled();
    await client.close();
    expect((await events.next()).done).toBe(true);
  });

  it('loses no unread event when its node leaves the list, waits while there is none, and returns at once', async () => {
    const proxy = await proxyTo(app);
    let nodes = [proxy.url];
    const transport = balance({
      nodes: () => nodes,
      refreshMs: 0,
      connect: ({ url }) => connect(url!),
    });
    const client = createClient({ transport });
    const events = client.subscribe('count', [true]);
    const values = await take(events, 1);
    const first = signal;
    nodes = [];
    await until(() =>
      client.call('quick').then(
        () => false,
        () => true,
      ),
    );
    await until(() => first.aborted);
    const rest = take(events, 10);
    await nextTurn();
    nodes = [app.url];
    expect([...values, ...(await rest)]).toEqual(range(11));
    await events.return!();

    const quiet = client.subscribe('count', [true]);
    await take(quiet, 10);
    const waiting = quiet.next();
    await quiet.return!();
    expect((await waiting).done).toBe(true);
    await client.close();
    proxy.kill();
  });

  it('delivers a large event, then the error, and refuses what is no subscription', async () => {
    const client = createClient({ transport: connect(app.url) });
    const events = client.subscribe('short');
    expect((await events.next()).value).toBe('a\r\n\u{1F600}'.repeat(50_000));
    await expect(events.next()).rejects.toMatchObject({ code: -32603 });
    await expect(client.subscribe('none').next()).rejects.toMatchObject({ code: -32601 });
    await client.close();
  });

  it('reports progress to who asks, and fails the call if that throws', async () => {
    const client = createClient({ transport: connect(app.url) });
    const seen: unknown[] = [];
    const result = client.call('slow', [], { onProgress: (progress) => seen.push(progress) });
    await until(() => seen.length === 1);
    open();
    expect(await result).toBe('slow');
    expect(seen).toEqual([{ progress: 1, total: 2, message: 'half' }, { progress: 2 }]);
    expect(await client.call('quick')).toBe('quick');
    const onProgress = () => {
      throw new Error('mine');
    };
    await expect(client.call('quick', [], { onProgress })).rejects.toThrow('mine');
    await client.close();
  });
});

describe('a streamed batch', () => {
  const app = useApp(setup);

  it('settles each call as its reply arrives, in one request', async () => {
    const counted = jest.fn(fetch);
    const client = createClient({ url: app.url, batch: true, streamBatches: true, fetch: counted });
    const [slow, quick, none] = ['slow', 'quick', 'none'].map((name) => client.call(name));
    await expect(none).rejects.toMatchObject({ code: -32601 });
    expect(await quick).toBe('quick');
    open();
    expect(await slow).toBe('slow');
    expect(counted).toHaveBeenCalledTimes(1);
  });

  it('fails only the unanswered calls of a stream that is cut, as possibly run', async () => {
    const proxy = await proxyTo(app);
    const client = createClient({ url: proxy.url, batch: true, streamBatches: true });
    const [slow, quick] = [client.call('slow'), client.call('quick')];
    expect(await quick).toBe('quick');
    proxy.kill();
    await expect(slow).rejects.toMatchObject({ mayHaveRun: true });
    open();
  });

  it("reads another server's line breaks and comments, however they are split", async () => {
    const text = ': hi\r\nevent: x\r\ndata:{"id":1,\r\ndata: "result":"é"}\r\n\r\n';
    const body = new ReadableStream({
      start(controller) {
        for (const byte of Buffer.from(text)) controller.enqueue(Uint8Array.of(byte));
        controller.close();
      },
    });
    const fetch = async () =>
      new Response(body, { headers: { 'content-type': 'text/event-stream' } });
    const client = createClient({ url: app.url, fetch });
    expect(await client.call('any', [], { onProgress() {} })).toBe('é');
  });
});
