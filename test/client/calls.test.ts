import { IsNumber } from 'class-validator';
import { RpcContext, RpcController, RpcCtx, RpcMethod } from 'nestjs-jsonrpc-kit';
import {
  createClient,
  defineRpcError,
  InvalidParamsError,
  logCalls,
  MethodNotFoundError,
  RpcError,
  RpcTimeoutError,
  RpcTransportError,
} from 'nestjs-jsonrpc-kit/client';
import { platforms, useApp } from '../support/app';
import { echo, fakeServer } from '../support/fake-server';
import { until, withFakeClock } from '../support/wait';

class OutOfStock extends defineRpcError<{ sku: string }>(1001, 'Out of stock') {}

class AddDto {
  @IsNumber() a!: number;
  @IsNumber() b!: number;
}

const seen = { notes: [] as string[], signals: [] as AbortSignal[] };
beforeEach(() => Object.assign(seen, { notes: [], signals: [] }));

@RpcController('math')
class MathRpc {
  @RpcMethod() add({ a, b }: AddDto) {
    return a + b;
  }
  @RpcMethod() subtract(@RpcCtx() ctx: RpcContext, a: number, b = 0) {
    return a - b;
  }
  @RpcMethod() count(items: string[]) {
    return items.length;
  }
  @RpcMethod() next(value: bigint) {
    return value + 1n;
  }
  @RpcMethod() year(at: Date) {
    return at.getUTCFullYear();
  }
  @RpcMethod() scale(dto: AddDto, factor = 1) {
    return (dto.a + dto.b) * factor;
  }
  @RpcMethod('take') takeOne(sku: string) {
    throw new OutOfStock({ sku });
  }
  @RpcMethod() note(text: string) {
    seen.notes.push(text);
  }
  @RpcMethod() hang(@RpcCtx() { signal }: RpcContext) {
    seen.signals.push(signal);
    return new Promise((resolve) => signal.addEventListener('abort', resolve));
  }
}

describe.each(platforms)('the client against %s', (platform) => {
  const app = useApp({ platform, providers: [MathRpc] });
  const client = (options = {}) => createClient({ url: app.url, ...options });

  it('calls by name and by position, and notifies', async () => {
    expect([
      await client().call('math/add', { a: 2, b: 3 }),
      await client().call('math.add', [2, 3]),
    ]).toEqual([5, 5]);
    expect(await client().notify('math/note', ['hi'])).toBeUndefined();
    expect(seen.notes).toEqual(['hi']);
  });

  it('settles a batch in order, notifications included', async () => {
    expect(
      await client().batch([
        ['math/add', [1, 2]],
        ['math/note', ['x'], { notify: true }],
        ['nope'],
      ]),
    ).toEqual([
      { status: 'fulfilled', value: 3 },
      { status: 'fulfilled', value: undefined },
      { status: 'rejected', reason: expect.any(MethodNotFoundError) },
    ]);
    expect([seen.notes, await client().batch([])]).toEqual([['x'], []]);
  });

  it("sends a service's arguments by the rule that the server binds by", async () => {
    const math = await client().service<MathRpc>('math');
    const results = [
      math.add({ a: 1, b: 2 }),
      math.subtract(5),
      math.subtract(5, undefined),
      math.subtract(5, 2),
      math.count(['a', 'b']),
      math.year(new Date('2024-05-05')),
      math.scale({ a: 1, b: 2 }, undefined),
    ];
    expect(await Promise.all(results)).toEqual([3, 5, 5, 3, 2, 2024, 3]);
  });

  it('keeps big integers exact', async () => {
    expect(await client().call('math/next', [2n ** 64n])).toBe(2n ** 64n + 1n);
  });

  it("revives errors into the standard classes and the app's own", async () => {
    await expect(client().call('math/add', [1])).rejects.toBeInstanceOf(InvalidParamsError);
    const error = await client()
      .service<MathRpc>('math', { methods: { takeOne: { name: 'take' } } })
      .takeOne('a')
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(OutOfStock);
    expect(error).toMatchObject({ code: 1001, message: 'Out of stock', data: { sku: 'a' } });
  });

  it('times out with an error of its own, and the server hears of it', () =>
    withFakeClock(['timeouts'], async () => {
      const call = client({ timeoutMs: 200 })
        .call('math/hang')
        .catch((thrown) => thrown);
      await until(() => seen.signals.length > 0);
      jest.advanceTimersByTime(200);
      const error = await call;
      expect([
        error instanceof RpcTimeoutError,
        error instanceof RpcError,
        error.timeoutMs,
      ]).toEqual([true, false, 200]);
      await until(() => seen.signals[0].aborted);
    }));

  it("rejects with a signal's reason, before or after sending", async () => {
    await expect(
      client().call('math/note', ['x'], { signal: AbortSignal.abort('early') }),
    ).rejects.toBe('early');
    const controller = new AbortController();
    const call = client().call('math/hang', [], { signal: controller.signal });
    await until(() => seen.signals.length > 0);
    controller.abort('late');
    await expect(call).rejects.toBe('late');
    expect(seen.notes).toEqual([]);
  });

  it('on close rejects waiting calls and later ones, but delivers notifications', async () => {
    const own = client({ batch: true });
    const waiting = own.call('math/hang').catch((error) => error);
    void own.notify('math/note', ['last']);
    await own.close();
    expect([await waiting, seen.notes]).toEqual([expect.any(RpcTransportError), ['last']]);
    await expect(own.call('math/add', [1, 2])).rejects.toMatchObject({
      message: 'The client is closed',
      mayHaveRun: false,
    });
  });
});

describe('what the client sends', () => {
  it('static, computed and per-call headers, and meta', async () => {
    const { url, received } = await fakeServer(echo);
    await createClient({ url, headers: { 'X-A': '1', 'X-B': '1' }, meta: { auth: 'a' } }).call(
      'm',
      [],
      { headers: { 'x-b': '2' } },
    );
    await createClient({ url, headers: async () => ({ authorization: 'Bearer t' }) }).call('m');
    expect(received).toMatchObject([
      {
        headers: { 'x-a': '1', 'x-b': '2', 'content-type': 'application/json' },
        message: { auth: 'a' },
      },
      { headers: { authorization: 'Bearer t' }, text: '{"jsonrpc":"2.0","method":"m","id":1}' },
    ]);
  });

  it.each([
    ['sequential', /^[12]$/],
    ['random', /^\d{5,}$/],
    ['uuid', /^[0-9a-f-]{36}$/],
    [() => `own-${Math.random()}`, /^own-/],
  ])('ids from %s', async (id, pattern) => {
    const { url, received } = await fakeServer(echo);
    await createClient({ url, id: id as any }).batch([['a'], ['b']]);
    const ids = received[0].message.map((call: any) => String(call.id));
    expect([...new Set(ids)]).toEqual([
      expect.stringMatching(pattern),
      expect.stringMatching(pattern),
    ]);
  });

  it('JSON-RPC 1.0', async () => {
    const { url, received } = await fakeServer(({ id }) => ({ result: 1, error: null, id }));
    const client = createClient({ url, version: '1.0' });
    expect(await client.call('m')).toBe(1);
    await client.notify('n', [1]);
    expect(received.map(({ message }) => message)).toEqual([
      { method: 'm', params: [], id: 1 },
      { method: 'n', params: [1], id: null },
    ]);
  });

  it('through a custom fetch', async () => {
    const fetch = jest.fn(async () => new Response('{"result":7,"id":1}'));
    expect(await createClient({ url: '/rpc', fetch }).call('m')).toBe(7);
    expect(fetch).toHaveBeenCalledWith('/rpc', expect.objectContaining({ method: 'POST' }));
  });
});

describe('client middleware', () => {
  it('wraps each call of a batch, which still goes as one message', async () => {
    const { url, received } = await fakeServer(echo);
    const lines: string[] = [];
    const client = createClient({
      url,
      middleware: [
        logCalls((line) => lines.push(line)),
        (call, next) =>
          call.method === 'cached'
            ? 'hit'
            : call.method === 'bad'
              ? Promise.reject(new RpcError(1, 'a\nb'))
              : next(),
        async (call, next) => ((call.params = await Promise.resolve(['changed'])), next()),
      ],
    });
    expect(
      (await client.batch([['a'], ['cached'], ['bad'], ['b']])).map(
        (outcome: any) => outcome.value,
      ),
    ).toEqual([['changed'], 'hit', undefined, ['changed']]);
    expect(received).toHaveLength(1);
    expect(lines.map((line) => line.replace(/ after \d+ ms$/, '')).sort()).toEqual([
      '"a" succeeded',
      '"b" succeeded',
      '"bad" failed with 1 "a\\nb"',
      '"cached" succeeded',
    ]);
  });
});

describe('automatic batching', () => {
  it('joins the calls of one tick, split by size and by headers', async () => {
    const { url, received } = await fakeServer(echo);
    const client = createClient({ url, batch: { maxSize: 3 } });
    const calls = [1, 2, 3, 4, 5].map((n) => client.call('m', [n]));
    expect(await Promise.all([...calls, client.call('m', [6], { headers: { a: 'b' } })])).toEqual([
      [1],
      [2],
      [3],
      [4],
      [5],
      [6],
    ]);
    expect(received.map(({ message }) => message.length ?? 'single').sort()).toEqual([
      2,
      3,
      'single',
    ]);
  });

  it('lets each call settle and abort by itself', async () => {
    const [early, late] = [new AbortController(), new AbortController()];
    const { url, received } = await fakeServer((message) => (late.abort('late'), echo(message)));
    const client = createClient({ url, batch: true });
    const circular: any[] = [];
    circular.push(circular);
    const calls = [
      client.call('a', [1], { signal: early.signal }),
      client.call('b', [2], { signal: late.signal }),
      client.call('c', circular),
      client.call('d', [4]),
    ];
    early.abort('early');
    expect(await Promise.allSettled(calls)).toMatchObject([
      { reason: 'early' },
      { reason: 'late' },
      { reason: { name: 'TypeError' } },
      { value: [4] },
    ]);
    expect(received[0].message.map(({ method }: any) => method)).toEqual(['b', 'd']);
  });
});
