import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { platforms, request, useApp } from '../support/app';

const notified: unknown[] = [];

// The methods that the examples of the JSON-RPC 2.0 specification call.
@RpcController()
class Examples {
  @RpcMethod()
  subtract(minuend: number, subtrahend: number) {
    return minuend - subtrahend;
  }

  @RpcMethod()
  sum(...numbers: number[]) {
    return numbers.reduce((a, b) => a + b, 0);
  }

  @RpcMethod(['update', 'notify_hello', 'notify_sum'])
  record(...values: number[]) {
    notified.push(values);
  }

  @RpcMethod('get_data')
  getData() {
    return ['hello', 5];
  }
}

const notification = (method: string, params?: unknown) => ({ jsonrpc: '2.0', method, params });
const result = (value: unknown, id: unknown) => ({ jsonrpc: '2.0', result: value, id });
const error = (code: number, message: string, id: unknown = null) => ({
  jsonrpc: '2.0',
  error: expect.objectContaining({ code, message }),
  id,
});
const invalid = error(-32600, 'Invalid Request');
const unparsable = error(-32700, 'Parse error');

describe.each(platforms)('the examples of the specification, on %s', (platform) => {
  const app = useApp({ platform, providers: [Examples] });
  beforeEach(() => notified.splice(0));

  it.each([
    ['positional params', request('subtract', [42, 23], 1), result(19, 1)],
    ['positional params, swapped', request('subtract', [23, 42], 2), result(-19, 2)],
    ['named params', request('subtract', { subtrahend: 23, minuend: 42 }, 3), result(19, 3)],
    [
      'named params, swapped',
      request('subtract', { minuend: 42, subtrahend: 23 }, 4),
      result(19, 4),
    ],
    [
      'a method that does not exist',
      request('foobar', undefined, '1'),
      error(-32601, 'Method not found', '1'),
    ],
    ['invalid JSON', '{"jsonrpc": "2.0", "method": "foobar, "params": "bar", "baz]', unparsable],
    ['an invalid request', { jsonrpc: '2.0', method: 1, params: 'bar' }, invalid],
    [
      'a batch of invalid JSON',
      `[${JSON.stringify(request('sum', [1, 2, 4], '1'))},{"jsonrpc": "2.0", "method"]`,
      unparsable,
    ],
    ['an empty array', [], invalid],
    ['an invalid batch of one', [1], [invalid]],
    ['an invalid batch', [1, 2, 3], [invalid, invalid, invalid]],
  ])('answers %s', async (_, message, reply) => {
    const { status, body } = await app.post(message);
    expect({ status, body }).toEqual({ status: 200, body: reply });
  });

  it('runs a notification and answers nothing', async () => {
    expect(await app.post(notification('update', [1, 2, 3, 4, 5]))).toMatchObject({
      status: 204,
      text: '',
    });
    expect(await app.post(notification('foobar'))).toMatchObject({ status: 204, text: '' });
    expect(notified).toEqual([[1, 2, 3, 4, 5]]);
  });

  it('answers a mixed batch', async () => {
    const { body } = await app.post([
      request('sum', [1, 2, 4], '1'),
      notification('notify_hello', [7]),
      request('subtract', [42, 23], '2'),
      { foo: 'boo' },
      request('foo.get', { name: 'myself' }, '5'),
      request('get_data', undefined, '9'),
    ]);
    expect(body).toEqual([
      result(7, '1'),
      result(19, '2'),
      invalid,
      error(-32601, 'Method not found', '5'),
      result(['hello', 5], '9'),
    ]);
    expect(notified).toEqual([[7]]);
  });

  it('answers nothing to a batch of notifications', async () => {
    const reply = await app.post([
      notification('notify_sum', [1, 2, 4]),
      notification('notify_hello', [7]),
    ]);
    expect(reply).toMatchObject({ status: 204, text: '' });
    expect(notified).toEqual([[1, 2, 4], [7]]);
  });
});
