import { StreamableFile } from '@nestjs/common';
import { RpcController, RpcError, RpcMethod } from 'nestjs-jsonrpc-kit';
import { createClient } from 'nestjs-jsonrpc-kit/client';
import { stringifyJson } from 'nestjs-jsonrpc-kit/codec';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { xmlRpc } from 'nestjs-jsonrpc-kit/xml-rpc';
import { createReadStream } from 'node:fs';
import { BehaviorSubject, of } from 'rxjs';
import { platforms, useApp, withApp } from '../support/app';
import { until } from '../support/wait';

let produce: () => unknown;

@RpcController()
class Methods {
  @RpcMethod() get() {
    return produce();
  }
  @RpcMethod() echo(params: unknown) {
    return params;
  }
}

class Named extends Map<string, number> {
  name = 'named';
}
class Point {
  x = 1;
  next = null;
}

it('writes ordinary values as JSON.stringify does, and asks toJSON once', () => {
  const self = { a: 1, toJSON: (): unknown => self };
  const toJSON = jest.fn((key: string) => ({ key }));
  const value = {
    dates: [new Date(0), new Date(NaN)],
    bytes: [Buffer.from('a'), new Uint8Array(1), new Uint8Array(0)],
    empty: [{}, [], new (class {})(), Object.create(null), new Error('hidden')],
    gone: [undefined, () => 1, { a: undefined, b() {} }, { toJSON() {} }],
    boxed: [Object(1), Object(''), Object(false)],
    data: JSON.parse('{"__proto__":{"a":1},"constructor":1,"then":1,"pipe":2,"toJSON":3}'),
    others: [new Point(), self, new URL('http://a.test'), { toJSON }],
  };
  const text = stringifyJson(value);
  expect(toJSON).toHaveBeenCalledTimes(1);
  expect(text).toBe(JSON.stringify(value));
});

describe.each(platforms)('results on %s', (platform) => {
  const app = useApp({ platform, providers: [Methods] });
  const get = (make: () => unknown) => ((produce = make), app.call('get'));

  it('sends a Map as an object and a Set as an array, and leaves the value alone', async () => {
    const map = new Map<unknown, unknown>([
      [1, new Set([2n, new Date(0)])],
      ['__proto__', { toJSON: () => new Named([['a', 1]]) }],
    ]);
    const value = Object.freeze([Object.freeze({ map })]);
    expect(JSON.stringify((await get(() => value)).result)).toBe(
      '[{"map":{"1":[2,"1970-01-01T00:00:00.000Z"],"__proto__":{"a":1}}}]',
    );
  });

  it('does so in error data and in params', async () => {
    const { error } = await get(() => Promise.reject(new RpcError(1, 'No', new Set([1]))));
    expect(error.data).toEqual([1]);
    const client = createClient({ url: app.url });
    expect(await client.call('echo', { a: new Map([['b', 1]]) })).toEqual({ a: { b: 1 } });
    await expect(client.call('echo', { a: /b/ })).rejects.toThrow(/RegExp.*params\.a/);
    await client.close();
  });

  it.each<[string, () => unknown]>([
    ['key of the type Object', () => new Map([[{}, 1]])],
    ['two keys', () => new Map<unknown, number>().set(1, 1).set('1', 2)],
    ['Generator', function* () {}],
    ['AsyncGenerator', async function* () {}],
    ['Map Iterator', () => new Map().keys()],
    ['iterable', () => ({ async *[Symbol.asyncIterator]() {} })],
    ['Promise', () => Promise.reject(new Error('unheard'))],
    ['Observable', () => of(1)],
    ['Observable', () => new BehaviorSubject(1)],
    ['Blob', () => new Blob(['a'])],
    ['ArrayBuffer', () => new ArrayBuffer(1)],
    ['WeakMap', () => new WeakMap()],
    ['RegExp', () => /a/],
    ['Headers', () => new Headers({ a: 'b' })],
    ['URLSearchParams', () => new URLSearchParams('a=b')],
    ['Response', () => new Response('a')],
  ])('refuses: %s', async (cause, make) => {
    expect((await get(() => ({ list: [make()] }))).error.code).toBe(-32603);
    expect(app.logs[0]?.text).toContain(cause);
    expect(app.logs[0]?.text).toContain('"list.0"');
  });

  it('refuses a function, a returned Error and a cycle', async () => {
    const cycle = new Map<string, unknown>();
    cycle.set('a', cycle).set('b', cycle);
    for (const value of [() => 1, new Error('a'), cycle])
      expect((await get(() => value)).error.code).toBe(-32603);
  });

  it('closes every stream of a result', async () => {
    const files = [__filename, `${__filename}.missing`, __filename];
    const cancel = jest.fn();
    let streams: ReturnType<typeof createReadStream>[] = [];
    const reply = await get(() => {
      streams = files.map((file) => createReadStream(file));
      const hidden = { toJSON: () => new Set([streams[1]]) };
      return [streams[0], hidden, new StreamableFile(streams[2]!), new ReadableStream({ cancel })];
    });
    expect(reply.error.code).toBe(-32603);
    expect(JSON.stringify(reply)).not.toContain('results.test');
    await until(() => streams.every((stream) => stream.closed));
    expect(cancel).toHaveBeenCalledTimes(1);
  });
});

it('treats XML-RPC alike', () =>
  withApp({ providers: [Methods], options: { codecs: [xmlRpc()] } }, async ({ post }) => {
    const get = async (value: unknown) => {
      produce = () => value;
      const call = '<methodCall><methodName>get</methodName></methodCall>';
      return (await post(call, { 'content-type': 'text/xml' })).text;
    };
    expect(await get(new Map([['a', new Set([Buffer.from('a')])]]))).toContain(
      '<name>a</name><value><array><data><value><base64>YQ==</base64>',
    );
    const stream = createReadStream(__filename);
    expect(await get({ stream })).toContain('-32603');
    await until(() => stream.closed);
  }));

it('documents a Map as an object and a Set as an array', () => {
  @RpcController()
  class Typed {
    @RpcMethod() map(): Map<string, number> {
      return new Map();
    }
    @RpcMethod() set(): Set<number> {
      return new Set();
    }
  }
  return withApp(
    { providers: [Typed], options: { docs: docs({ title: 'Typed', version: '1' }) } },
    async ({ call }) => {
      const { methods } = (await call('rpc.discover')).result;
      expect(methods.map(({ result }: any) => result.schema.type)).toEqual(['object', 'array']);
    },
  );
});
