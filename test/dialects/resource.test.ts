import { jsonRpc, RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { resourceEnvelope } from 'nestjs-jsonrpc-kit/resource';
import { platforms, useApp, withApp } from '../support/app';
import { DialectRpc } from './methods';

const KEY = 'a-long-enough-secret-key';

@RpcController('email')
class EmailRpc {
  @RpcMethod('send', { version: 1 })
  first() {
    return 'first';
  }

  @RpcMethod('send', { version: 2 })
  second() {
    return 'second';
  }
}

@RpcController('admin/report')
class ReportRpc {
  @RpcMethod()
  plain() {
    return 'plain';
  }

  @RpcMethod('late', { version: 2 })
  late() {
    return 'late';
  }
}

describe.each(platforms)('on %s', (platform) => {
  const app = useApp({
    platform,
    providers: [DialectRpc, EmailRpc, ReportRpc],
    options: {
      codecs: [jsonRpc(), resourceEnvelope()],
      middleware: [
        auth({
          strategies: [apiKey({ keys: { [KEY]: { id: 'shard' } } })],
          protect: ['math/visit'],
        }),
      ],
    },
  });
  const ask = async (resource: unknown, method: unknown, rest = {}) => {
    const { status, body } = await app.post({ resource, method, ...rest });
    expect(status).toBe(200);
    return body;
  };

  it('answers in the envelope, with or without an id', async () => {
    const common = {
      resource: 'math',
      method: 'add',
      version: 'latest',
      status: 200,
      message: 'OK',
      payload: 3,
    };
    expect(await ask('math', 'add', { id: 'x', payload: { a: 1, b: 2 } })).toEqual({
      ...common,
      id: 'x',
    });
    expect(await ask('math', 'add', { payload: [1, 2] })).toEqual({ ...common, id: null });
  });

  it.each([
    [1, 'first'],
    ['1', 'first'],
    [2, 'second'],
    ['latest', 'second'],
    [undefined, 'second'],
  ])('finds the version %j', async (version, payload) => {
    expect(await ask('email', 'send', { version })).toMatchObject({
      version: version ?? 'latest',
      payload,
    });
  });

  it.each([
    ['email/send', 'email', 'send', '1', { status: 200, payload: 'first' }],
    ['email/send', 'email', 'send', 2, { status: 200, payload: 'second' }],
    ['email/send', 'email', 'send', null, { status: 200, payload: 'second' }],
    ['email/send', 'email', 'send', '3', { status: 404 }],
    ['admin/report/plain', 'report', 'plain', '1', { status: 200, payload: 'plain' }],
    ['admin/report/plain', 'admin.report', 'plain', '1', { status: 200, payload: 'plain' }],
    ['admin', 'report', 'plain', '1', { status: 200, payload: 'plain' }],
    ['admin/report/plain', 'report', 'plain', '2', { status: 404 }],
    ['admin/report/plain', 'port', 'plain', '1', { status: 404 }],
    ['admin/report/late', 'report', 'late', '1', { status: 404 }],
    ['math/visit', 'math', 'visit', '1', { status: 401 }],
    ['math/add', 'email', 'send', '1', { status: 404 }],
  ])('at the path %s, answers %s %s %j', async (path, resource, method, version, expected) => {
    const response = await fetch(`${app.url}/${path}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ resource, method, version, payload: [] }),
    });
    expect(await response.json()).toMatchObject({ resource, method, ...expected });
  });

  it('takes a method without versions for version 1, which JSON-RPC does not', async () => {
    expect((await ask('math', 'add', { version: '1', payload: [1, 2] })).payload).toBe(3);
    expect((await app.call('math/add@1', [1, 2])).error.code).toBe(-32601);
  });

  it('hands auth to the strategies', async () => {
    expect((await ask('math', 'visit', { auth: { token: KEY } })).payload).toEqual({ id: 'shard' });
    expect(await ask('math', 'visit', { auth: { token: 'wrong' } })).toMatchObject({
      status: 401,
      error: -32001,
    });
  });

  it.each([
    ['email', 'send', { version: 3 }, { status: 404, error: -32601 }],
    [
      'email',
      'send',
      { version: 1.5 },
      { status: 400, payload: { reason: expect.stringContaining('"version"') } },
    ],
    ['email', 7, {}, { status: 400, payload: { reason: '"method" must be a string' } }],
    ['math', 'add', { payload: 'x' }, { status: 400, error: -32600 }],
    [
      'math',
      'add',
      { payload: { a: 1 } },
      { status: 400, error: -32602, payload: { violations: [{ path: 'b' }] } },
    ],
    ['math', 'guarded', {}, { status: 403, message: 'Staff only' }],
    ['math', 'order', {}, { status: 400, error: 4711, payload: { sku: 'A1' } }],
    ['math', 'crash', {}, { status: 500, message: 'Internal error' }],
  ])('refuses %s %s %j', async (resource, method, rest, expected) => {
    expect(await ask(resource, method, rest)).toMatchObject({ resource, method, ...expected });
  });

  it('leaves JSON-RPC as it was, whatever its params are called', async () => {
    expect((await app.call('math/echo', [{ resource: 1 }])).result).toEqual({ resource: 1 });
  });
});

it('alone, answers even an unreadable message in the envelope', () =>
  withApp({ options: { codecs: [resourceEnvelope()] } }, async (app) => {
    expect((await app.post('{')).body).toMatchObject({
      resource: null,
      status: 400,
      error: -32700,
    });
    expect((await app.post([])).body).toMatchObject({ status: 400, error: -32600 });
    expect((await app.post({ method: 'a' })).body.payload.reason).toBe(
      '"resource" must be a string',
    );
  }));
