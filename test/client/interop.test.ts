import { Client, HTTPTransport, RequestManager } from '@open-rpc/client-js';
import jayson from 'jayson/promise';
import { JSONRPCErrorException, JSONRPCServer } from 'json-rpc-2.0';
import { jsonRpc } from 'nestjs-jsonrpc-kit';
import { createClient } from 'nestjs-jsonrpc-kit/client';
import { createClient as createViem, http as viemHttp } from 'viem';
import { ConformanceRpc } from '../conformance/methods';
import { platforms, useApp } from '../support/app';
import { fakeServer, listen } from '../support/fake-server';

const add = ([a, b]: number[]) => a + b;

const servers: Record<string, () => Promise<object>> = {
  jayson: async () => ({
    url: await listen(
      new jayson.Server({
        add: async (params: any) => add(params),
        fail: () => Promise.reject({ code: 7, message: 'No', data: 1 }),
      }).http(),
    ),
  }),
  'json-rpc-2.0': async () => {
    const server = new JSONRPCServer({ errorListener() {} });
    server.addMethod('add', add);
    server.addMethod('fail', () => Promise.reject(new JSONRPCErrorException('No', 7, 1)));
    return {
      url: (await fakeServer(async (message) => (await server.receive(message)) ?? '')).url,
    };
  },
};

it.each(Object.keys(servers))('our client works against a %s server', async (name) => {
  const client = createClient(await servers[name]());
  expect(await client.call('add', [1, 2])).toBe(3);
  expect(await client.notify('add', [1, 2])).toBeUndefined();
  expect(
    await client.batch([['add', [2, 3]], ['add', [0, 0], { notify: true }], ['fail'], ['nope']]),
  ).toMatchObject([
    { value: 5 },
    { status: 'fulfilled' },
    { reason: { code: 7, message: 'No', data: 1 } },
    { reason: { name: 'MethodNotFoundError' } },
  ]);
});

it('our client works against a jayson server that speaks 1.0', async () => {
  const url = await listen(
    new jayson.Server({ add: async (params: any) => add(params) }, { version: 1 }).http(),
  );
  expect(await createClient({ url, version: '1.0' }).call('add', [1, 2])).toBe(3);
});

describe.each(platforms)("other people's clients against %s", (platform) => {
  const app = useApp({
    platform,
    providers: [ConformanceRpc],
    options: { codecs: [jsonRpc({ versions: ['1.0', '2.0'] })] },
  });

  it.each([2, 1])('jayson, version %i', async (version) => {
    const client = jayson.Client.http({
      host: '127.0.0.1',
      port: new URL(app.url).port,
      path: '/rpc',
      version,
    });
    expect(await client.request('add', [1, 2])).toMatchObject({ result: 3 });
    expect(await client.request('nope', [])).toMatchObject({ error: { code: -32601 } });
  });

  it('@open-rpc/client-js', async () => {
    const manager = new RequestManager([new HTTPTransport(app.url)]);
    const client = new Client(manager);
    expect(await client.request({ method: 'add', params: { a: 1, b: 2 } })).toBe(3);
    await expect(client.request({ method: 'add', params: [1] })).rejects.toMatchObject({
      code: -32602,
    });
    manager.startBatch();
    const calls = [
      client.request({ method: 'half', params: [4] }),
      client.request({ method: 'half', params: [6] }),
    ];
    manager.stopBatch();
    expect(await Promise.all(calls)).toEqual([2, 3]);
  });

  it('viem, batching', async () => {
    const { request } = createViem({
      transport: viemHttp(app.url, { batch: true, retryCount: 0 }),
    }) as any;
    expect(
      await Promise.allSettled([
        request({ method: 'add', params: [1, 2] }),
        request({ method: 'nope' }),
      ]),
    ).toMatchObject([{ value: 3 }, { reason: { code: -32601 } }]);
  });
});
