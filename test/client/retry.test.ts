import http from 'node:http';
import { createClient, RpcTransportError } from 'nestjs-jsonrpc-kit/client';
import { echo, fakeServer, listen } from '../support/fake-server';
import { withFakeClock } from '../support/wait';

const retry = { attempts: 3, delayMs: 1 };
const refusal = (data?: object) => (message: any) => ({
  error: { code: -32005, message: 'Busy', data },
  id: message.id,
});
const status =
  (code: number, headers = {}) =>
  (_: unknown, response: http.ServerResponse) => (response.writeHead(code, headers), '');

const failures: Record<string, (message: any, response: http.ServerResponse) => unknown> = {
  'a closed socket': (_, response) => void response.socket!.destroy(),
  'no reply in time': () => undefined,
  'a 502': status(502),
  'a 429': status(429),
  'a 404': status(404),
  'a refusal for load': refusal(),
  'a call cut off by a shutdown': refusal({ started: true }),
  "the method's own error": ({ id }) => ({ error: { code: 1, message: 'No' }, id }),
};

it.each([
  ['a closed socket', 1, 2],
  ['no reply in time', 1, 2],
  ['a 502', 1, 2],
  ['a call cut off by a shutdown', 1, 2],
  ['a 429', 2, 2],
  ['a refusal for load', 2, 2],
  ['a 404', 1, 1],
  ["the method's own error", 1, 1],
])('after %s, a call is sent %i times, and an idempotent one %i', async (name, ...expected) => {
  const counts = [];
  for (const idempotent of [[], ['m']]) {
    const { url, received } = await fakeServer((message, response, count) =>
      count === 2 ? failures[name](message, response) : echo(message),
    );
    const client = createClient({
      url,
      retry,
      idempotent,
      timeoutMs: name === 'no reply in time' ? 500 : undefined,
    });
    // The first call leaves a kept-alive socket for the second.
    await client.call('warm');
    const [outcome] = await Promise.allSettled([client.call('m', [1])]);
    expect(outcome.status).toBe(received.length === 3 ? 'fulfilled' : 'rejected');
    counts.push(received.length - 1);
  }
  expect(counts).toEqual(expected);
});

it('repeats any call whose connection was refused, up to its attempts', async () => {
  const server = http.createServer();
  const url = await listen(server);
  server.close();
  const counted = jest.fn(fetch);
  const error = await createClient({ url, retry, fetch: counted })
    .call('m')
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(RpcTransportError);
  expect([error.mayHaveRun, error.cause.cause.code, counted.mock.calls.length]).toEqual([
    false,
    'ECONNREFUSED',
    3,
  ]);
});

it('repeats only the failed calls of a batch', async () => {
  const { url, received } = await fakeServer((calls, _, count) =>
    count === 1 ? [echo(calls[0]), refusal()(calls[1])] : echo(calls),
  );
  expect(
    await createClient({ url, retry }).batch([
      ['a', [1]],
      ['b', [2]],
    ]),
  ).toMatchObject([{ value: [1] }, { value: [2] }]);
  expect(received[1].message).toMatchObject([{ method: 'b' }]);
});

describe('the wait between attempts', () => {
  /** The lengths of the timers that a failing call sets, other than its timeouts. */
  async function waits(headers: object, options: object) {
    const real = setTimeout;
    const lengths: number[] = [];
    const spy = jest
      .spyOn(globalThis, 'setTimeout')
      .mockImplementation(((run: () => void, ms: number) =>
        real(run, ms === 30_000 ? ms : (lengths.push(ms), 0))) as any);
    const fetch = async () => new Response(null, { status: 429, headers: headers as any });
    await expect(createClient({ url: '/', fetch, retry: { attempts: 4, ...options } }).call('m'))
      .rejects.toMatchObject({ status: 429 })
      .finally(() => spy.mockRestore());
    return lengths;
  }

  it('doubles up to its cap, with jitter', async () => {
    const lengths = await waits({}, { delayMs: 100, maxDelayMs: 300 });
    expect(
      lengths.map((ms, index) => ms >= [50, 100, 150][index] && ms <= [100, 200, 300][index]),
    ).toEqual([true, true, true]);
    expect(await waits({}, { delayMs: 100, maxDelayMs: 300 })).not.toEqual(lengths);
  });

  it('is as long as Retry-After asks, unless that is too long to wait', async () => {
    expect(await waits({ 'retry-after': '2' }, {})).toEqual([2000, 2000, 2000]);
    expect(
      (await waits({ 'retry-after': new Date(Date.now() + 20_000).toUTCString() }, {}))[0],
    ).toBeGreaterThan(5000);
    expect(await waits({ 'retry-after': '3600' }, {})).toEqual([]);
  });

  it('ends when the call is aborted', () =>
    withFakeClock(['timeouts'], async () => {
      const fetch = jest.fn(
        async () => new Response(null, { status: 429, headers: { 'retry-after': '25' } }),
      );
      const controller = new AbortController();
      const call = createClient({ url: '/', fetch, retry }).call('m', [], {
        signal: controller.signal,
      });
      await jest.advanceTimersByTimeAsync(200);
      controller.abort(new DOMException('Too late', 'TimeoutError'));
      await expect(call).rejects.toMatchObject({ name: 'TimeoutError' });
      expect([fetch.mock.calls.length, jest.getTimerCount()]).toEqual([1, 0]);
    }));
});
