import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { request } from '../support/app';
import { withConnection } from '../support/raw-connection';
import { until } from '../support/wait';
import { Methods, seen } from './methods';

const providers = [Methods];
const cancel = (id: unknown) => ({ jsonrpc: '2.0', method: '$/cancelRequest', params: { id } });

describe.each(['ws on express', 'ws on fastify', 'tcp, length'])('calls over %s', (name) => {
  const test = (title: string, run: Parameters<typeof withConnection>[2], options = {}) =>
    it(title, () => withConnection(name, { providers, options }, run));

  test('a cancel right behind its request cancels it, and no other', async (raw) => {
    raw.send(request('hold', [], 1), request('hold', [], '1'), cancel(1), cancel('unknown'));
    expect(await raw.next()).toMatchObject({ id: 1, error: { code: -32800 } });
    expect(seen.signals.map(({ aborted }) => aborted)).toEqual([true, false]);
    seen.gate.resolve();
    expect(await raw.next()).toMatchObject({ id: '1', result: 'released' });
  });

  test('a disconnect aborts the calls in flight', async (raw) => {
    raw.send(request('hold'));
    await until(() => seen.signals.length > 0);
    raw.io.destroy();
    await until(() => seen.signals[0].aborted);
    expect(seen.signals[0].reason.code).toBe(-32800);
    seen.gate.resolve();
  });

  test(
    'past the calls in flight it stops reading, and loses nothing',
    async (raw, app) => {
      raw.send(...Array.from({ length: 10 }, (_, id) => request('hold', [], id)));
      await until(() => seen.signals.length === 2);
      // All ten had arrived before this call was sent.
      await (await app.connect()).call('echo');
      expect(seen.signals).toHaveLength(2);
      seen.gate.resolve();
      expect((await raw.take(10)).map(({ id }) => id)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
    },
    { limits: { maxCallsPerConnection: 2 } },
  );

  test('the server notifies and calls the peer, and gives up on a silent one', async (raw) => {
    raw.send(request('ask', ['add']));
    const [note, call] = await raw.take(2);
    expect([note, call]).toEqual([
      { jsonrpc: '2.0', method: 'asking', params: ['add'] },
      { jsonrpc: '2.0', method: 'add', params: [2, 3], id: expect.anything() },
    ]);
    raw.send(
      { jsonrpc: '2.0', result: 'stray', id: 'nobody' },
      { jsonrpc: '2.0', result: 5, id: call.id },
    );
    expect((await raw.next()).result).toBe(5);
    raw.send(request('ask', ['add', 20]));
    expect((await raw.take(4)).slice(2)).toMatchObject([
      { method: '$/cancelRequest' },
      { error: { code: -32603 } },
    ]);
  });

  test("the peer's protocol errors are masked, and its own are passed on", async (raw) => {
    const codes = [];
    for (const code of [-32601, -32602, -32001, -32005, -32800, 7]) {
      raw.send(request('ask', ['add']));
      const [, { id }] = await raw.take(2);
      raw.send({ jsonrpc: '2.0', error: { code, message: 'No' }, id });
      codes.push((await raw.next()).error.code);
    }
    expect(codes).toEqual([-32603, -32603, -32603, -32603, -32603, 7]);
  });

  test('each connection has its own state, and a broadcast reaches those chosen', async (raw, app) => {
    const other = await app.connect();
    expect(
      [await raw.call('count'), await raw.call('count'), await other.call('count')].map(
        ({ result }) => result,
      ),
    ).toEqual([1, 2, 1]);
    expect([
      app.server.broadcast('some', [1], ({ state }) => state.count === 2),
      app.server.broadcast('all'),
    ]).toEqual([1, 2]);
    expect([...(await raw.take(2)), await other.next()].map(({ method }) => method)).toEqual([
      'some',
      'all',
      'all',
    ]);
  });

  test(
    'a peer that reads no broadcasts is dropped',
    async (raw, { server }) => {
      await raw.call('count');
      raw.io.pause();
      let sent = 0;
      while (sent < 2000 && server.broadcast('news', ['x'.repeat(50_000)])) sent++;
      expect([sent < 2000, server.broadcast('news')]).toEqual([true, 0]);
    },
    { limits: { maxBufferedBytes: 500_000 } },
  );

  test(
    'a connection too many is told so, until one leaves',
    async (raw, app) => {
      await raw.call('count');
      const surplus = await app.connect();
      expect((await surplus.next()).error).toMatchObject({
        code: -32005,
        data: { limit: 'maxConnections', max: 1 },
      });
      await until(() => surplus.isClosed);
      raw.io.destroy();
      await until(() => app.server.broadcast('probe') === 0);
      expect((await (await app.connect()).call('count')).result).toBe(1);
    },
    { limits: { maxConnections: 1 } },
  );

  test(
    'auth reads the envelope',
    async (raw) => {
      expect((await raw.call('whoami')).error.code).toBe(-32001);
      raw.send({ ...request('whoami'), auth: { apiKey: 'secret' } });
      expect((await raw.next()).result).toEqual({
        user: { id: 'ci' },
        transport: name.split(/\W/)[0],
        ip: '127.0.0.1',
      });
    },
    { middleware: [auth({ strategies: [apiKey({ keys: { secret: { id: 'ci' } } })] })] },
  );

  test('shutdown drains the calls, ends the subscriptions, then closes', async (raw, app) => {
    await raw.call('feed');
    raw.send(request('hold', [], 2));
    await until(() => seen.signals.length === 2);
    const closed = app.close();
    await until(async () => (await raw.call('echo')).error);
    expect((await raw.call('echo')).error.code).toBe(-32005);
    seen.gate.resolve();
    expect(await raw.take(2)).toMatchObject([
      { result: 'released' },
      { params: { error: { code: -32005 } } },
    ]);
    await closed;
    await until(() => raw.isClosed);
  });
});
