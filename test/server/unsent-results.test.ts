import { ClassSerializerInterceptor, NestInterceptor, UseInterceptors } from '@nestjs/common';
import { RpcController, RpcCtx, RpcContext, RpcMethod, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { once } from 'node:events';
import { createReadStream, ReadStream } from 'node:fs';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { map, mergeMap } from 'rxjs';
import { useApp } from '../support/app';
import { until } from '../support/wait';

let produce: () => unknown;
let streams: ReadStream[] = [];
const open = (file = __filename) => streams[streams.push(createReadStream(file)) - 1]!;
const both = () => ({ found: open(), missing: open(`${__filename}.missing`) });
const allClosed = () => until(() => streams.length > 0 && streams.every(({ closed }) => closed));

const wrap: NestInterceptor = {
  intercept: (_, next) => next.handle().pipe(map((data) => ({ data }))),
};
const after = (change: (value: any) => Promise<unknown>): NestInterceptor => ({
  intercept: (_, next) => next.handle().pipe(mergeMap(change)),
});

@RpcController()
class Methods {
  @RpcMethod() plain() {
    return produce();
  }
  @RpcMethod('late', { timeoutMs: 1 }) async late(@RpcCtx() { signal }: RpcContext) {
    await once(signal, 'abort');
    return produce();
  }
  @UseInterceptors(wrap, ClassSerializerInterceptor) @RpcMethod() serialized() {
    return produce();
  }
  @UseInterceptors(after(() => until(() => streams[1]!.closed).then(() => 'dropped')))
  @RpcMethod()
  dropped() {
    return produce();
  }
  @UseInterceptors(after((event) => until(() => streams[1]!.closed).then(() => event)))
  @RpcSubscription()
  async *events() {
    yield produce();
  }
  @UseInterceptors(after(text)) @RpcMethod() read() {
    return open();
  }
}

describe.each([
  ['without', []],
  ['with', [(_: unknown, next: () => Promise<unknown>) => next()]],
])('streams that no codec sees, %s middleware', (_, middleware) => {
  const app = useApp({ providers: [Methods], options: { middleware } });
  beforeEach(() => {
    streams = [];
    produce = both;
  });

  it('closes those of a notification, and logs why', async () => {
    produce = () => ({ toJSON: both });
    await app.post({ jsonrpc: '2.0', method: 'plain' });
    await allClosed();
    expect(app.logs[0]?.text).toContain('The stream cannot be sent (at "found")');
  });

  it('survives an event whose stream fails behind a slow interceptor', async () => {
    const { text } = await app.post(
      { jsonrpc: '2.0', method: 'events', id: 1 },
      { accept: 'text/event-stream' },
    );
    expect(text).toContain('"code":-32603');
    await allClosed();
  });

  it('closes those that come after the timeout', async () => {
    expect((await app.call('late')).error.data.limit).toBe('timeoutMs');
    await allClosed();
  });

  it('closes those that a slow interceptor drops, but not a shared duplex', async () => {
    const shared = new PassThrough();
    produce = () => ({ ...both(), shared });
    expect((await app.call('dropped')).result).toBe('dropped');
    await allClosed();
    expect(shared.destroyed).toBe(false);
  });

  it('lets an interceptor, and an in-process caller, read one', async () => {
    expect((await app.call('read')).result).toContain('this very text');
    produce = open;
    expect(await text(await app.server.call<ReadStream>('plain'))).toContain('this very text');
  });

  it('refuses what ClassSerializerInterceptor would flatten', async () => {
    expect((await app.call('serialized')).error.code).toBe(-32603);
    await allClosed();
    produce = () => ({ pattern: /a/ });
    expect((await app.call('serialized')).error.code).toBe(-32603);
    produce = () => ({ map: new Map([['a', new Set([1])]]), empty: {} });
    expect((await app.call('serialized')).result).toEqual({ data: { map: { a: [1] }, empty: {} } });
  });
});
