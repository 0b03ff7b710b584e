import { HttpException, NotFoundException } from '@nestjs/common';
import {
  defineRpcError,
  InvalidParamsError,
  RpcContext,
  RpcController,
  RpcCtx,
  RpcError,
  RpcMethod,
} from 'nestjs-jsonrpc-kit';
import { EMPTY, from, of, throwError } from 'rxjs';
import { platforms, request, useApp, withApp } from '../support/app';
import { deferred, nextTurn, until } from '../support/wait';

class OutOfStock extends defineRpcError<{ sku: string }>(1001, 'Out of stock') {}
class DomainError extends Error {}

const gate = { running: 0, peak: 0, open: deferred() };

@RpcController()
class Methods {
  @RpcMethod() nothing() {}
  @RpcMethod() async promise() {
    return 'later';
  }
  @RpcMethod() observable() {
    return of(1, 2, 3);
  }
  @RpcMethod() async promisedObservable() {
    return from(nextTurn(0));
  }
  @RpcMethod() empty() {
    return EMPTY;
  }
  @RpcMethod() failingObservable() {
    return throwError(() => new RpcError(7, 'Seven'));
  }
  @RpcMethod() own() {
    throw new OutOfStock({ sku: 'a' });
  }
  @RpcMethod() http(status: number) {
    throw new HttpException('Because', status);
  }
  @RpcMethod() missing() {
    throw new NotFoundException();
  }
  @RpcMethod() domain() {
    throw new DomainError('no funds');
  }
  @RpcMethod() async wait(turns: number) {
    for (let turn = 0; turn < turns; turn++) await nextTurn();
    return turns;
  }
  @RpcMethod() async gated() {
    gate.peak = Math.max(gate.peak, ++gate.running);
    await gate.open.promise;
    gate.running--;
  }
  @RpcMethod() context(_params: unknown, @RpcCtx() ctx: RpcContext) {
    ctx.setHeader('X-Seen', 'yes');
    const {
      method,
      id,
      isNotification,
      params,
      endpoint,
      transport,
      ip,
      state,
      meta,
      correlationId,
    } = ctx;
    return {
      method,
      id,
      isNotification,
      params,
      endpoint,
      transport,
      ip,
      state,
      meta,
      correlationId,
      header: ctx.headers['x-test'],
    };
  }
}

describe.each(platforms)('outcomes on %s', (platform) => {
  const app = useApp({
    platform,
    options: { limits: { batchConcurrency: 4 } },
    providers: [Methods],
  });

  it.each([
    ['nothing', null],
    ['promise', 'later'],
    ['observable', 3],
    ['promisedObservable', 0],
    ['empty', null],
  ])('%s gives %j', async (method, result) => {
    expect(await app.call(method)).toEqual({ jsonrpc: '2.0', result, id: 1 });
  });

  it.each([
    ['own', [], 200, { code: 1001, message: 'Out of stock', data: { sku: 'a' } }],
    ['failingObservable', [], 200, { code: 7, message: 'Seven' }],
    ['missing', [], 200, { code: -32000, message: 'Not Found', data: { status: 404 } }],
    ['http', [400], 200, { code: -32000, message: 'Because', data: { status: 400 } }],
    ['http', [401], 401, { code: -32001, message: 'Because', data: { status: 401 } }],
    ['http', [403], 200, { code: -32003, message: 'Because', data: { status: 403 } }],
    [
      'http',
      [429],
      200,
      { code: -32005, message: 'Because', data: { status: 429, started: true } },
    ],
    [
      'http',
      [503],
      200,
      { code: -32603, message: 'Internal error', data: { correlationId: expect.any(String) } },
    ],
    [
      'domain',
      [],
      200,
      { code: -32603, message: 'Internal error', data: { correlationId: expect.any(String) } },
    ],
  ])('%s %j fails by the table', async (method, params, status, error) => {
    const reply = await app.post(request(method, params));
    expect([reply.status, reply.body]).toEqual([status, { jsonrpc: '2.0', error, id: 1 }]);
  });

  it('has 401 only when every call was refused so', async () => {
    expect((await app.post([request('http', [401]), request('http', [401], 2)])).status).toBe(401);
    expect((await app.post([request('http', [401]), request('http', [429], 2)])).status).toBe(200);
    expect((await app.post([request('http', [401]), request('nothing', [], 2)])).status).toBe(200);
  });

  it('answers a batch in request order', async () => {
    const replies = await app.batch([['wait', [30]], ['wait', [0]], ['nothing'], ['wait', [10]]]);
    expect(replies.map(({ id, result }) => [id, result])).toEqual([
      [1, 30],
      [2, 0],
      [3, null],
      [4, 10],
    ]);
  });

  it('runs a batch concurrently, up to the bound', async () => {
    Object.assign(gate, { peak: 0, open: deferred() });
    const replies = app.batch(Array(10).fill(['gated']));
    await until(() => gate.running === 4);
    gate.open.resolve();
    expect(await replies).toHaveLength(10);
    expect(gate.peak).toBe(4);
  });

  it('fills the context', async () => {
    const reply = await app.post(
      { ...request('context', [1], 'x'), trace: 't' },
      { 'x-test': 'h' },
    );
    expect(reply.body.result).toEqual({
      method: 'context',
      id: 'x',
      isNotification: false,
      params: [1],
      endpoint: 'default',
      transport: 'http',
      ip: '127.0.0.1',
      state: {},
      meta: { trace: 't' },
      correlationId: reply.headers.get('x-request-id'),
      header: 'h',
    });
    expect(reply.headers.get('x-seen')).toBe('yes');
  });
});

it('gives mapError the last word, with what was thrown', () => {
  const mapError = (thrown: unknown) =>
    thrown instanceof DomainError
      ? new RpcError(42, thrown.message)
      : thrown instanceof NotFoundException
        ? new RpcError(44, 'Gone')
        : undefined;
  return withApp({ options: { mapError }, providers: [Methods] }, async ({ batch, logs }) => {
    const replies = await batch([['domain'], ['missing'], ['own']]);
    expect(replies.map(({ error }) => [error.code, error.message])).toEqual([
      [42, 'no funds'],
      [44, 'Gone'],
      [1001, 'Out of stock'],
    ]);
    expect(logs).toEqual([]);
  });
});

describe('error classes', () => {
  it('match by code', () => {
    expect(new RpcError(1001, 'From the wire')).toBeInstanceOf(OutOfStock);
    expect(new RpcError(-32602, 'From the wire')).toBeInstanceOf(InvalidParamsError);
    expect(new OutOfStock()).not.toBeInstanceOf(InvalidParamsError);
    expect(Object.assign(new Error(), { code: 1001 })).not.toBeInstanceOf(RpcError);
  });

  it('keep a subclass of a standard error narrower than its code', () => {
    class BadSku extends InvalidParamsError {}
    expect(new BadSku()).toBeInstanceOf(BadSku);
    expect(new InvalidParamsError()).not.toBeInstanceOf(BadSku);
  });

  it('match across two copies of the package', async () => {
    await jest.isolateModulesAsync(async () => {
      const copy = await import('nestjs-jsonrpc-kit');
      expect(copy.RpcError).not.toBe(RpcError);
      expect(new copy.InvalidParamsError()).toBeInstanceOf(InvalidParamsError);
    });
  });

  it('take a message of their own', () => {
    expect(new OutOfStock('None left', { sku: 'a' })).toMatchObject({
      name: 'OutOfStock',
      code: 1001,
      message: 'None left',
      data: { sku: 'a' },
    });
  });
});
