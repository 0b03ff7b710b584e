import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import {
  balance,
  createClient,
  defineRpcError,
  InternalError,
  RpcProtocolError,
  wsClient,
} from 'nestjs-jsonrpc-kit/client';
import { withServer } from '../../lib/cli/remote';
import { stringifyJson } from '../../lib/protocol/json/stringify-json';
import { echo, fakeServer, listen } from '../support/fake-server';

const failure = (options: object, params?: object): Promise<any> =>
  createClient(options)
    .call('m', params)
    .then(
      () => 'resolved',
      (error) => error,
    );
const failingWith = async (code: number, id: unknown = 1) => ({
  url: (await fakeServer(() => ({ error: { code, message: 'No', data: { sku: 'a' } }, id }))).url,
});
const basic = (pair: string) => `Basic ${Buffer.from(pair).toString('base64')}`;

afterEach(() => jest.restoreAllMocks());

describe('credentials in the URL', () => {
  it.each([
    ['user:word', 'user:word'],
    ['us%40er:p%C3%A4:%2F%', 'us@er:pä:/%'],
    [':word', ':word'],
  ])('%s go out as Basic auth, unless a header is given', async (written, pair) => {
    const server = await fakeServer(echo);
    const url = server.url.replace('//', `//${written}@`);
    await createClient({ url: new URL(url) }).call('m');
    await createClient({ transport: balance({ nodes: [url] }) }).call('m');
    await createClient({ url, headers: { Authorization: 'own' } }).call('m');
    expect(server.received.map(({ headers }) => headers.authorization)).toEqual([
      basic(pair),
      basic(pair),
      'own',
    ]);
  });

  it('are decoded for a WebSocket too', async () => {
    const seen: unknown[] = [];
    const server = createServer((request, response) => {
      seen.push(request.headers.authorization);
      response.end();
    });
    const url = (await listen(server)).replace('http://', 'ws://user:a%40b@');
    await failure({ transport: wsClient({ url }) });
    expect(seen).toEqual([basic('user:a@b')]);
  });

  it.each([
    'http://user:hunter2@127.0.0.1:99999/',
    'http://user:hunter2/x@127.0.0.1/',
    'ftp://user:hunter2@127.0.0.1/',
    'user:hunter2@127.0.0.1/rpc',
    '//user:hunter2@127.0.0.1/rpc',
  ])('of %s are in no error', async (url) => {
    const errors = [
      await failure({ url }),
      await failure({ url, fetch }),
      await failure({ transport: balance({ nodes: [url] }) }),
      await failure({ transport: wsClient({ url }) }),
      await withServer(url, {}, (client) => client.call('m')).catch((error) => error),
    ];
    expect(errors[0].message).toContain('is no HTTP address');
    expect(errors).not.toContain('resolved');
    expect(inspect(errors, { depth: 9 })).not.toContain('hunter2');
  });
});

it('does not quote a header that cannot be sent', async () => {
  const { url } = await fakeServer(echo);
  const error = await failure({ url, headers: { authorization: 'hunter2\nx' } });
  expect(error.message).toContain('invalid header value');
  expect(inspect(error)).not.toContain('hunter2');
});

it('gives hints for a wrong path and a wrong scheme', async () => {
  const { url } = await fakeServer((_, response) => (response.writeHead(404), 'Not found'));
  expect((await failure({ url })).message).toContain('Check the path');
  await expect(withServer(url, {}, (client) => client.call('m'))).rejects.toThrow('Check the path');
  expect((await failure({ url: url.replace('http', 'ws') })).message).toContain('no HTTP address');
  expect((await failure({ url: url.replace('http', 'https') })).message).toContain('the scheme');
});

it.each([
  [{ timeout: 5 }, 'timeout', 'timeoutMs'],
  [{ header: {} }, 'header', 'headers'],
  [{ baseURL: '' }, 'baseURL', 'url'],
  [{ retries: 2 }, 'retries', 'retry'],
  [{ retry: { attempts: 2, delay: 1 } }, 'retry.delay', 'retry.delayMs'],
])('warns of %j, and works', async (extra, name, nearest) => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => undefined);
  expect(await failure({ url: (await fakeServer(echo)).url, batch: true, ...extra })).toBe(
    'resolved',
  );
  expect(warn.mock.calls).toEqual([
    [`createClient(): unknown option "${name}". The nearest is "${nearest}".`],
  ]);
});

describe('an error with an id that stands for none', () => {
  it.each(['', 0, -1, false, 'null'])('%j is the error of the call', async (id) => {
    expect(await failure(await failingWith(7, id))).toMatchObject({ code: 7, message: 'No' });
  });

  it('is not one with the id of another call', async () => {
    expect(await failure(await failingWith(7, 2))).toBeInstanceOf(RpcProtocolError);
    let next = 0;
    const client = createClient({ ...(await failingWith(7, 0)), id: () => next++ });
    const outcomes = await client.batch([['a'], ['b']]);
    expect(outcomes.map(({ reason }: any) => reason.name)).toEqual([
      'RpcError',
      'RpcProtocolError',
    ]);
  });
});

describe('a subclass of a defined error', () => {
  it('has its methods after instanceof, though it was never constructed', async () => {
    class OutOfStock extends defineRpcError<{ sku: string }>(4101, 'Out of stock') {
      describe() {
        return `no ${this.data?.sku}`;
      }
    }
    const error = await failure(await failingWith(4101));
    expect(error instanceof OutOfStock && [error.describe(), error.name]).toEqual([
      'no a',
      'OutOfStock',
    ]);
  });

  it('has them at once if it is the only one that was constructed', async () => {
    const Base = defineRpcError<{ sku: string }>(4102, 'Gone', 'Base');
    class Gone extends Base {
      constructor(sku: string) {
        super({ sku });
      }
      get sku() {
        return this.data?.sku;
      }
    }
    expect(new Gone('b').sku).toBe('b');
    expect((await failure(await failingWith(4102))).sku).toBe('a');
    expect(new (class Other extends Base {})().name).toBe('Other');
    expect((await failure(await failingWith(4102))).name).toBe('Base');
  });

  it('does not take over a standard code', async () => {
    class Narrow extends InternalError {}
    expect(new Narrow()).toBeInstanceOf(Narrow);
    expect(await failure(await failingWith(-32603))).not.toBeInstanceOf(Narrow);
  });
});

describe('params', () => {
  it('are written as the server writes results', async () => {
    const { url, received } = await fakeServer(echo);
    const set = new Set([1n << 70n, new Date(0)]);
    const params = [
      new Map<unknown, unknown>([
        [1, set],
        ['__proto__', set],
      ]),
      Buffer.from('a'),
      undefined,
    ];
    await createClient({ url }).call('m', params);
    expect(received[0].text).toBe(stringifyJson({ jsonrpc: '2.0', method: 'm', params, id: 1 }));
  });

  const loop = new Map<string, unknown>();
  it.each([
    [Readable.from([]), 'The stream cannot be sent (at "params.a.0")'],
    [Promise.resolve(), 'The Promise cannot'],
    [/x/, 'The RegExp cannot'],
    [new Map([[{}, 1]]), 'a key of the type Object'],
    [
      new Map<unknown, number>([
        [1, 1],
        ['1', 2],
      ]),
      'two keys',
    ],
    [loop.set('self', loop), 'circular'],
  ])('are refused where content would be lost, case %#', async (value, message) => {
    const { url } = await fakeServer(echo);
    expect((await failure({ url }, { a: [value] })).message).toContain(message);
  });
});
