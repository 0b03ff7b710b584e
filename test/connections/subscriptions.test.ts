import { request, withApp } from '../support/app';
import { RawConnection, withConnection } from '../support/raw-connection';
import { until, untilSteady } from '../support/wait';
import { Methods, seen } from './methods';

const providers = [Methods];
const events = async (raw: RawConnection, count: number) =>
  (await raw.take(count)).map(({ params: { subscription, ...event } }) => event);

describe.each(['ws on express', 'ws on fastify', 'tcp, line', 'stdio'])(
  'subscriptions over %s',
  (name) => {
    const test = (title: string, run: Parameters<typeof withConnection>[2], options = {}) =>
      it(title, () => withConnection(name, { providers, options }, run));

    test('the id comes before what a source emits at once, and done comes last', async (raw) => {
      const { result: subscription } = await raw.call('values', [1, null]);
      expect(subscription).toEqual(expect.any(String));
      expect(await raw.take(3)).toEqual(
        [{ result: 1 }, { result: null }, { done: true }].map((event) => ({
          jsonrpc: '2.0',
          method: 'rpc.subscription',
          params: { subscription, ...event },
        })),
      );
    });

    test("in a batch, events wait for the batch's reply", async (raw) => {
      raw.send([request('values', [1]), request('hold', [], 2)]);
      await until(() => seen.signals.length > 0);
      expect((await raw.call('echo', ['first'])).result).toEqual(['first']);
      seen.gate.resolve();
      expect(await raw.next()).toHaveLength(2);
      expect(await events(raw, 2)).toEqual([{ result: 1 }, { done: true }]);
    });

    test('interceptors see each event', async (raw) => {
      await raw.call('users');
      expect(await events(raw, 3)).toEqual([
        { result: { name: 'Ada' } },
        { result: { name: 'Ada' } },
        { done: true },
      ]);
    });

    test(
      'guards, pipes and a missing source fail the call itself, and take no room',
      async (raw) => {
        const codes = [];
        for (const [method, params] of [['secret'], ['endless', ['x']], ['noSource']] as any)
          codes.push((await raw.call(method, params)).error.code);
        expect(codes).toEqual([-32003, -32602, -32603]);
        expect((await raw.call('feed')).result).toEqual(expect.any(String));
        expect((await raw.call('feed')).error).toMatchObject({
          code: -32005,
          data: { limit: 'maxSubscriptionsPerConnection', max: 1 },
        });
      },
      { limits: { maxSubscriptionsPerConnection: 1 } },
    );

    test('a failing source ends with its error, masked if unexpected', async (raw, { logs }) => {
      await raw.call('failing', [true]);
      expect(await events(raw, 2)).toEqual([
        { result: 1 },
        { error: { code: 7, message: 'Seven' } },
      ]);
      await raw.call('failing', [false]);
      expect((await events(raw, 2))[1].error).toEqual({
        code: -32603,
        message: 'Internal error',
        data: { correlationId: expect.any(String) },
      });
      expect(logs).toHaveLength(1);
    });

    test(
      'unsubscribing releases the source and aborts its signal, past any middleware',
      async (raw) => {
        const { result: id } = await raw.call('feed');
        expect([
          (await raw.call('rpc.unsubscribe', [id])).result,
          (await raw.call('rpc.unsubscribe', [id])).result,
        ]).toEqual([true, false]);
        expect([seen.released, seen.signals[0].aborted]).toEqual([1, true]);
      },
      {
        middleware: [
          (ctx: any, next: any) =>
            ctx.method === 'feed' ? next() : Promise.reject(new Error('no')),
        ],
      },
    );

    test(
      'a call that fails after its handler leaves no subscription behind',
      async (raw) => {
        expect((await raw.call('feed', ['first'])).error.code).toBe(-32603);
        await until(() => seen.released === 1);
        expect((await raw.call('rpc.unsubscribe', ['x'])).result).toBe(false);
      },
      { middleware: [(_: any, next: any) => next().then(() => Promise.reject(new Error('late')))] },
    );

    test('an async iterable is pulled at the pace of the reader', async (raw) => {
      const { result: id } = await raw.call('endless', [100_000]);
      raw.io.pause();
      const before = await untilSteady(() => seen.pulled);
      raw.io.resume();
      await until(() => seen.pulled > before + 5);
      raw.send(request('rpc.unsubscribe', [id]));
      await until(() => seen.released === 1);
      expect(raw.texts.some((text) => text.includes('"error"'))).toBe(false);
    });

    test(
      'a reader that stops gets a bounded buffer, then an error',
      async (raw) => {
        await raw.call('feed');
        raw.io.pause();
        let sent = 0;
        for (; seen.released === 0 && sent < 2000; sent++) seen.feed.next('x'.repeat(50_000));
        expect(sent).toBeLessThan(2000);
        raw.io.resume();
        expect((await events(raw, sent)).at(-1).error).toMatchObject({
          code: -32005,
          data: { limit: 'maxBufferedBytes', max: 500_000 },
        });
        expect((await raw.call('echo', [1])).result).toEqual([1]);
      },
      { limits: { maxBufferedBytes: 500_000 } },
    );

    test(
      "Ethereum's style",
      async (raw) => {
        const { result: subscription } = await raw.call('eth_subscribe', ['newHeads', 'first']);
        expect(subscription).toMatch(/^0x[0-9a-f]+$/);
        expect(await raw.next()).toEqual({
          jsonrpc: '2.0',
          method: 'eth_subscription',
          params: { subscription, result: 'first' },
        });
        expect((await raw.call('eth_subscribe', ['nope'])).error.code).toBe(-32601);
        expect([(await raw.call('eth_unsubscribe', [subscription])).result, seen.released]).toEqual(
          [true, 1],
        );
      },
      { subscriptionStyle: 'ethereum' },
    );
  },
);

it.each(['ws on express', 'tcp, line'])(
  'over %s, a disconnect releases everything, even after a teardown that throws',
  (name) =>
    withConnection(name, { providers }, async (raw, app) => {
      for (const method of ['badTeardown', 'feed']) await raw.call(method);
      const other = await app.connect();
      await raw.call('endless', [1]);
      raw.io.destroy();
      await until(() => seen.released === 2);
      expect(app.logs).toEqual([{ level: 'error', text: expect.stringContaining('teardown') }]);
      expect((await other.call('echo', [1])).result).toEqual([1]);
    }),
);

it('one connection cannot end the subscription of another', () =>
  withConnection('tcp, line', { providers }, async (raw, app) => {
    const { result: id } = await raw.call('feed');
    expect([
      (await (await app.connect()).call('rpc.unsubscribe', [id])).result,
      seen.released,
    ]).toEqual([false, 0]);
  }));

it('a subscription over plain HTTP says what it needs', () =>
  withApp({ providers }, async ({ call }) => {
    expect((await call('feed')).error).toMatchObject({
      code: -32600,
      message: expect.stringMatching(/subscription.*WebSocket/),
    });
    expect(seen.signals).toEqual([]);
  }));
