import {
  createClient,
  RpcError,
  RpcProtocolError,
  RpcTransportError,
} from 'nestjs-jsonrpc-kit/client';
import { echo, fakeServer } from '../support/fake-server';

async function clientFor(body: unknown, status = 200, headers = {}, options = {}) {
  const { url } = await fakeServer((_, response) => (response.writeHead(status, headers), body));
  return createClient({ url, ...options });
}
const failure = async (...args: Parameters<typeof clientFor>) =>
  (await clientFor(...args)).call('m').then(
    () => 'resolved',
    (error) => error,
  );
const html = { 'content-type': 'text/html' };

it.each([
  [{ result: 1, error: null, id: 1 }, 1],
  [{ jsonrpc: '2.0', result: null, id: '1' }, null],
  ['\ufeff{"result":18446744073709551615,"id":1}', 18446744073709551615n],
])('takes %p for a success', async (reply, result) => {
  expect(await (await clientFor(reply)).call('m')).toBe(result);
});

it.each([
  [
    { result: 1, error: { code: 5, message: 'No', data: { why: 1 } }, id: 1 },
    200,
    { code: 5, message: 'No', data: { why: 1 } },
  ],
  [
    { error: { code: -32603, message: 'Boom' }, id: 1 },
    500,
    { code: -32603, message: 'Boom', name: 'InternalError' },
  ],
  [{ error: { code: -32600, message: 'Too large' }, id: null }, 413, { code: -32600 }],
  [{ result: null, error: 'plain text', id: 1 }, 200, { code: -32000, message: 'plain text' }],
])('takes %j with status %i for an RpcError', async (reply, status, expected) => {
  const error = await failure(reply, status);
  expect(error).toBeInstanceOf(RpcError);
  expect(error).toMatchObject(expected);
});

it.each([
  [{ jsonrpc: '2.0', id: 1 }],
  [{ result: 1, id: 2 }],
  [{ method: 'm', id: 1 }],
  ['{"result":'],
  [''],
  ['null'],
])('takes %j for a protocol error, with its cause', async (reply) => {
  const error = await failure(reply);
  expect(error).toBeInstanceOf(RpcProtocolError);
  expect(error).toHaveProperty('cause');
});

it.each([
  ['<h1>Bad Gateway</h1>', 502, html],
  ['<h1>Log in</h1>', 200, html],
  [{ statusCode: 401, error: 'Unauthorized' }, 401, {}],
  ['', 307, { location: '/elsewhere' }],
])('takes %j with status %i for a transport error', async (reply, status, headers) => {
  const error = await failure(reply, status, headers);
  expect(error).toBeInstanceOf(RpcTransportError);
  expect(error.status).toBe(status);
});

it('stops reading a reply that is past the cap', async () => {
  const { url } = await fakeServer((_, response) => void response.write('['.padEnd(5000)));
  await expect(createClient({ url, maxResponseBytes: 1000 }).call('m')).rejects.toThrow(
    'maxResponseBytes (1000)',
  );
});

it.each([['null'], [''], ['OK'], [{ result: null, id: null }]])(
  'takes %j as fine for a notification',
  async (reply) => {
    expect(await (await clientFor(reply)).notify('m')).toBeUndefined();
  },
);

it('rejects a notification that the transport refused', async () => {
  await expect(
    (await clientFor({ error: { code: -32600, message: 'No' }, id: null }, 413)).notify('m'),
  ).rejects.toMatchObject({ code: -32600 });
  await expect((await clientFor('', 503)).notify('m')).rejects.toMatchObject({ status: 503 });
});

describe('every call of a batch settles', () => {
  const batch = async (answer: (message: any) => unknown) => {
    const outcomes = await createClient({ url: (await fakeServer(answer)).url }).batch([
      ['m', [1]],
      ['m', [2]],
    ]);
    return outcomes.map((outcome: any) => outcome.value ?? outcome.reason.name);
  };

  it('answered out of order', async () =>
    expect(await batch((message) => echo(message.reverse()))).toEqual([[1], [2]]));
  it('answered short', async () =>
    expect(await batch((message) => echo(message.slice(1)))).toEqual(['RpcProtocolError', [2]]));
  it('answered by one error', async () =>
    expect(await batch(() => ({ error: { code: -32700, message: 'No' }, id: null }))).toEqual([
      'ParseError',
      'ParseError',
    ]));
});
