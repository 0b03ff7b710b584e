import { ClassSerializerInterceptor, Res, StreamableFile, UseInterceptors } from '@nestjs/common';
import { RpcContext, RpcController, RpcCtx, RpcMethod, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { createClient } from 'nestjs-jsonrpc-kit/client';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { concat, concatMap, from, ignoreElements, map, of } from 'rxjs';
import { request, useApp } from '../support/app';
import { nextTurn, until } from '../support/wait';

let file: string;
let stream: Readable;
let act: (response?: any) => any;
const open = () => (stream = createReadStream(file));
const closed = () => until(() => stream.closed);
/** Gives a missing file the time to fail. */
const opened = () => until(() => stream.closed || !(stream as any).pending);

const STRICT = {
  strictResults: true,
  result: { type: 'object', properties: { name: { type: 'string' } } },
};

@RpcController()
class Methods {
  @RpcMethod() plain() {
    return act();
  }
  @RpcMethod() writes(@Res() response: object) {
    return act(response);
  }
  @RpcMethod() passes(@Res({ passthrough: true }) response: object) {
    return act(response);
  }
  @RpcMethod(STRICT) strict() {
    return { name: 'a', body: open() };
  }
  @RpcSubscription(STRICT) strictEvents() {
    return of({ name: 'a', body: open() });
  }
  @RpcSubscription() source() {
    return act();
  }
  @RpcSubscription({ timeoutMs: 1 }) async late(@RpcCtx() { signal }: RpcContext) {
    await once(signal, 'abort');
    return open();
  }
  @UseInterceptors(ClassSerializerInterceptor) @RpcSubscription() serialized() {
    return of({ body: open() });
  }
  @UseInterceptors({ intercept: (_, next) => next.handle().pipe(map(() => 'dropped')) })
  @RpcSubscription()
  dropped() {
    return of({ body: open() });
  }
  @UseInterceptors({ intercept: (_, next) => next.handle().pipe(concatMap((each) => text(each))) })
  @RpcSubscription()
  read() {
    return of(open(), open());
  }
}

const app = useApp({ providers: [Methods] });
const eventsOf = async (method: string) =>
  (await app.post(request(method), { accept: 'text/event-stream' })).text;

describe.each([
  ['that exists', __filename],
  ['that is missing', `${__filename}.missing`],
])('the stream of a file %s is closed', (_, path) => {
  beforeEach(() => {
    file = path;
  });

  it.each<[string, typeof act]>([
    ['pipe', (response) => open().pipe(response)],
    ['pipeline', (response) => pipeline(open(), createGzip(), response)],
    ['send', (response) => (response.send(open()), opened())],
  ])('and the call fails, if it goes to @Res() by %s', async (_, write) => {
    act = write;
    expect((await app.call('writes')).error.code).toBe(-32603);
    expect(app.logs[0]?.text).toContain('send its content as plain data');
    await closed();
  });

  it.each(['writes', 'passes'])('if it is returned beside a reply: %s', async (method) => {
    act = (response) => (response.json('sent'), new StreamableFile(open()));
    expect((await app.call(method)).result).toBe('sent');
    await closed();
  });

  it.each<[string, typeof act]>([
    ['a promise that is not awaited', () => ({ body: Promise.resolve(open()) })],
    ['a slow Observable', () => concat(of(open()), from(opened()).pipe(ignoreElements()))],
  ])('and the call fails, if it is in %s', async (_, produce) => {
    act = produce;
    expect((await app.call('plain')).error.code).toBe(-32603);
    await closed();
  });

  it('if strictResults leaves it out', async () => {
    expect((await app.call('strict')).result).toEqual({ name: 'a' });
    await closed();
    expect(await eventsOf('strictEvents')).toContain('"result":{"name":"a"}');
    await closed();
  });

  it("if it is a subscription's source, and is never pulled", async () => {
    expect(await eventsOf('late')).toContain('timeoutMs');
    await closed();
  });

  it('if a subscription returns it in what is no source', async () => {
    act = () => ({ body: open() });
    expect(await eventsOf('source')).toContain('"code":-32603');
    await closed();
  });

  it('and never sent, if ClassSerializerInterceptor flattens its event', async () => {
    const events = await eventsOf('serialized');
    expect(events).toContain('"code":-32603');
    expect(events).not.toContain('stray-streams');
    await closed();
  });

  it('if an interceptor drops its event', async () => {
    expect(await eventsOf('dropped')).toContain('"result":"dropped"');
    await closed();
  });
});

it('fails a call whose listener writes to @Res()', async () => {
  act = (response) => {
    Readable.from(['a', 'b'])
      .on('data', (chunk) => response.write(chunk))
      .on('end', () => response.end());
  };
  expect((await app.call('writes')).error.code).toBe(-32603);
});

it("lets an interceptor read each event's stream", async () => {
  file = __filename;
  expect((await eventsOf('read')).match(/this very text/g)).toHaveLength(2);
});

it('closes a quiet source when its subscriber leaves, and logs nothing', async () => {
  stream = new Readable({ objectMode: true, read() {} });
  stream.push('first');
  act = () => stream;
  const client = createClient({ url: app.url });
  for await (const event of client.subscribe('source')) if (event === 'first') break;
  await closed();
  await nextTurn();
  expect(app.logs).toEqual([]);
  await client.close();
});

it.each([() => 1, Symbol('a'), new Error('a')])('refuses %s as an event', async (event) => {
  act = () => of(event);
  expect(await eventsOf('source')).toContain('"code":-32603');
});
