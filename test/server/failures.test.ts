import { once } from 'node:events';
import { RpcContext, RpcController, RpcCtx, RpcError, RpcMethod } from 'nestjs-jsonrpc-kit';
import { Observable } from 'rxjs';
import { platforms, request, useApp, withApp } from '../support/app';
import { nextTurn, until } from '../support/wait';

const trap = () => {
  throw new Error('trap');
};
const revoked = Proxy.revocable({}, {});
revoked.revoke();
const oddities: Record<string, unknown> = {
  undefined: undefined,
  null: null,
  string: 'secret',
  symbol: Symbol('secret'),
  bigint: 1n,
  bare: Object.create(null),
  lookalike: { code: 1, message: 'secret' },
  getters: Object.defineProperties(new Error(), { stack: { get: trap }, message: { get: trap } }),
  revoked: revoked.proxy,
};

@RpcController()
class Methods {
  @RpcMethod() ok() {
    return 'ok';
  }
  @RpcMethod() throws(kind: string) {
    throw oddities[kind];
  }
  @RpcMethod() async rejects(kind: string) {
    throw oddities[kind];
  }
  @RpcMethod() quotes(text: string) {
    throw new Error(`no such user: ${text}`);
  }
  @RpcMethod() badThen() {
    return { then: trap };
  }
  @RpcMethod() badJson() {
    return { toJSON: trap };
  }
  @RpcMethod() badCode() {
    throw new RpcError(1.5, 'secret');
  }
  @RpcMethod('late', { timeoutMs: 5 }) async late(@RpcCtx() { signal }: RpcContext) {
    await once(signal, 'abort');
    await nextTurn();
    trap();
  }
  @RpcMethod('badTeardown', { timeoutMs: 5 }) badTeardown() {
    return new Observable(() => trap);
  }
}

const masked = {
  code: -32603,
  message: 'Internal error',
  data: { correlationId: expect.any(String) },
};

describe.each(platforms)('failures on %s', (platform) => {
  const errors: number[] = [];
  const app = useApp({
    platform,
    providers: [Methods],
    options: { hooks: { onError: (_, error) => errors.push(error.code) } },
  });

  it.each([
    ...Object.keys(oddities).flatMap((kind) => [
      ['throws', [kind]],
      ['rejects', [kind]],
    ]),
    ['badThen', []],
    ['badJson', []],
    ['badCode', []],
  ] as [string, string[]][])(
    '%s %j is masked, logged once, and leaves the others alone',
    async (method, params) => {
      const [failed, other] = await app.batch([[method, params], ['ok']]);
      expect([failed.error, other.result]).toEqual([masked, 'ok']);
      expect(app.logs).toEqual([
        { level: 'error', text: expect.stringContaining(failed.error.data.correlationId) },
      ]);
    },
  );

  it.each(['late', 'badTeardown'])('logs what %s throws after its timeout', async (method) => {
    expect((await app.call(method)).error.code).toBe(-32002);
    await until(() => app.logs.length > 0);
    expect(app.logs).toEqual([
      { level: 'error', text: expect.stringMatching(/after it was answered: .*Error: trap/) },
    ]);
  });

  it("escapes the caller's text in the log, and keeps the stack", async () => {
    await app.call('quotes', ['x\n    at forged (a.js:1:1)\n[Nest] LOG \u001b[2Jall is well']);
    const lines = app.logs[0].text.split('\n');
    expect(lines[0]).toContain(
      'no such user: x\\n    at forged (a.js:1:1)\\n[Nest] LOG \\u001b[2Jall is well',
    );
    expect(lines.filter((line) => /^(\[Nest| {4}at forged)/.test(line))).toEqual([]);
    expect(lines).toContainEqual(expect.stringMatching(/^ {4}at Methods\.quotes/));
  });

  it('tells the log and the hooks of a failed notification', async () => {
    errors.length = 0;
    const { status } = await app.post([
      { jsonrpc: '2.0', method: 'no\nsuch' },
      { ...request('quotes', ['x']), id: undefined },
    ]);
    expect([status, errors]).toEqual([204, [-32601, -32603]]);
    expect(app.logs).toEqual([
      { level: 'warn', text: expect.stringMatching(/^Notification "no\\nsuch" .* -32601/) },
      { level: 'error', text: expect.stringMatching(/^Notification "quotes"/) },
    ]);
  });
});

it('sends the cause with debug', () =>
  withApp({ providers: [Methods], options: { debug: true } }, async ({ call }) => {
    const { message, data } = (await call('quotes', ['x'])).error;
    expect([message, data.cause]).toEqual([
      'Internal error',
      { message: 'Error: no such user: x', stack: expect.stringContaining('Methods.quotes') },
    ]);
  }));

it('survives a mapError that throws', () =>
  withApp({ providers: [Methods], options: { mapError: trap } }, async ({ call, logs }) => {
    expect((await call('unknown')).error.code).toBe(-32601);
    expect(logs).toEqual([{ level: 'error', text: expect.stringContaining('broke mapError') }]);
  }));
