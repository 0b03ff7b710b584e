import net from 'node:net';
import { once } from 'node:events';
import { jsonRpc } from 'nestjs-jsonrpc-kit';
import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { createClient, RpcClientCall } from 'nestjs-jsonrpc-kit/client';
import { httpServer } from 'nestjs-jsonrpc-kit/http';
import { hyperf, hyperfPrefix } from 'nestjs-jsonrpc-kit/hyperf';
import { tcpClient, tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { platforms, portOf, useApp, withApp } from '../support/app';
import { fakeServer } from '../support/fake-server';
import { openTcp } from '../support/raw-connection';
import { DialectRpc, OutOfStock } from './methods';

const KEY = 'a-long-enough-secret-key';
/** As PHP writes it. */
const fromPhp = (method: string, params: object = [], context: object = []) =>
  JSON.stringify({ jsonrpc: '2.0', method, params, id: '5f1c', context }).replaceAll('/', '\\/');
const reply = (outcome: object, context: object = []) => ({
  jsonrpc: '2.0',
  id: '5f1c',
  context,
  ...outcome,
});

describe.each(platforms)('a provider on %s', (platform) => {
  const [http, line, length] = [
    httpServer({ port: 0 }),
    tcpServer({ port: 0 }),
    tcpServer({ port: 0, framing: 'length' }),
  ];
  const app = useApp({
    platform,
    providers: [DialectRpc],
    options: {
      codecs: [jsonRpc(), hyperf()],
      transports: [http, line, length],
      middleware: [
        auth({ strategies: [apiKey({ keys: { [KEY]: { id: 'php' } } })], protect: ['math/visit'] }),
      ],
    },
  });
  const ask = async (...call: Parameters<typeof fromPhp>) => {
    const { status, body } = await app.post(fromPhp(...call));
    expect(status).toBe(200);
    return body;
  };

  it('takes arguments by position, and a sole object as a DTO', async () => {
    expect(await ask('/calculator/add', [1, 2])).toEqual(reply({ result: 3 }));
    expect(await ask('/calculator/add', [{ a: 1, b: 2 }])).toEqual(reply({ result: 3 }));
    expect(await ask('/calculator/count', [[1, 2]])).toEqual(reply({ result: 2 }));
  });

  it("takes a manual consumer's params by name", async () => {
    expect(await ask('/calculator/add', { b: 2, a: 1 })).toEqual(reply({ result: 3 }));
    expect(await ask('/calculator/repeat', { times: 3, text: 'a' })).toEqual(
      reply({ result: 'aaa' }),
    );
  });

  it('hands the context to the call and to auth, and returns it with its changes', async () => {
    const context = { trace: 't', auth: { apiKey: KEY } };
    expect(await ask('/calculator/visit', [], context)).toEqual(
      reply({ result: { id: 'php' } }, { ...context, seen: true }),
    );
    expect((await ask('/calculator/visit')).error).toMatchObject({
      code: -32000,
      data: { code: -32001 },
    });
  });

  it("sends exceptions in Hyperf's shape, and protocol errors as they are", async () => {
    const data = { class: 'OutOfStock', code: 4711, message: 'Out of stock', data: { sku: 'A1' } };
    expect(await ask('/calculator/order')).toEqual(
      reply({ error: { code: -32000, message: 'Out of stock', data } }),
    );
    expect(JSON.stringify(await ask('/calculator/crash'))).toMatch(
      /^(?!.*secret).*"class":"InternalError"/,
    );
    expect((await ask('/calculator/add', ['x', 1])).error.code).toBe(-32602);
    expect((await ask('/calculator/nope')).error.code).toBe(-32601);
  });

  it('leaves plain JSON-RPC as it was', async () => {
    expect(await app.call('math/order')).toEqual({
      jsonrpc: '2.0',
      id: 1,
      error: { code: 4711, message: 'Out of stock', data: { sku: 'A1' } },
    });
  });

  it('speaks the three protocols', async () => {
    const body = fromPhp('/calculator/add', [1, 2]);
    const overHttp = await fetch(`http://127.0.0.1:${portOf(http)}`, {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/json' },
    });
    const [overLine, overLength] = [
      await openTcp(portOf(line)),
      await openTcp(portOf(length), 'length'),
    ];
    overLine.send(Buffer.from(`${body}\r`));
    overLength.send(Buffer.from(body));
    const expected = '{"jsonrpc":"2.0","result":3,"id":"5f1c","context":[]}';
    expect([await overHttp.text(), await overLine.text(), await overLength.text()]).toEqual([
      expected,
      `${expected}\r`,
      expected,
    ]);
    for (const raw of [overLine, overLength]) raw.io.destroy();
  });

  it('is consumed on the three protocols', async () => {
    for (const way of [
      { url: app.url },
      { transport: tcpClient({ port: portOf(line), lineEnding: '\r\n' }) },
      { transport: tcpClient({ port: portOf(length), framing: 'length' }) },
    ]) {
      const client = createClient({ ...way, codec: hyperf() });
      expect(await client.service<DialectRpc>('calculator').add({ a: 1, b: 2 })).toBe(3);
      await expect(client.call('calculator/order')).rejects.toThrow(OutOfStock);
      await client.close();
    }
  });
});

it('answers though the context cannot be written', () =>
  withApp({ options: { codecs: [hyperf()] } }, async (app) => {
    app.server.add('loop/back', (_, { meta }) => void (meta.self = meta));
    expect((await app.post(fromPhp('/loop/back'))).body).toMatchObject({
      error: { data: { code: -32603 } },
      context: [],
    });
  }));

describe('a consumer', () => {
  it('writes what a provider needs, and shows the returned context', async () => {
    const { url, received } = await fakeServer(({ id }) => ({
      jsonrpc: '2.0',
      id,
      result: 1,
      context: { n: 2 },
    }));
    const calls: RpcClientCall[] = [];
    const client = createClient({
      url,
      codec: hyperf(),
      middleware: [(call, next) => (calls.push(call), next())],
    });
    await client.call('user_info/list');
    await client.call('/user_info/save', { name: 'x' }, { meta: { n: 1 } });
    expect(received.map(({ message }) => message)).toEqual([
      { jsonrpc: '2.0', method: '/user_info/list', params: [], id: '1', context: [] },
      {
        jsonrpc: '2.0',
        method: '/user_info/save',
        params: [{ name: 'x' }],
        id: '2',
        context: { n: 1 },
      },
    ]);
    expect(calls[1].reply?.context).toEqual({ n: 2 });
  });

  it.each([
    [422, 422],
    [0, -32000],
    ['HY000', -32000],
  ])('gives an exception with the code %j the code %d', async (code, expected) => {
    const data = { class: 'App\\Exception\\Oops', code, message: 'Oops' };
    const { url } = await fakeServer(({ id }) => ({
      jsonrpc: '2.0',
      id,
      error: { code: -32000, message: 'Oops', data },
    }));
    await expect(createClient({ url, codec: hyperf() }).call('a/b')).rejects.toMatchObject({
      code: expected,
      message: 'Oops',
      data,
    });
  });

  it.each([
    [{ message: 'Oops', code: 422, file: 'a.php', line: 1 }, 422],
    [{ message: 'Oops', code: 0 }, -32000],
    ['O:4:"Oops":0:{}', -32000],
    [null, -32000],
  ])('gives an exception with the attributes %j the code %d', async (attributes, code) => {
    const data = { class: 'Oops', attributes };
    const { url } = await fakeServer(({ id }) => ({
      jsonrpc: '2.0',
      id,
      error: { code: -32000, message: 'Oops', data },
    }));
    await expect(createClient({ url, codec: hyperf() }).call('a/b')).rejects.toMatchObject({
      code,
      data,
    });
  });

  it("does not take the error for a notification as a call's", async () => {
    const server = net.createServer((socket) =>
      socket.on('data', (chunk) => {
        for (const { method, id = null } of String(chunk)
          .split('\r\n')
          .filter(Boolean)
          .map((text) => JSON.parse(text))) {
          const outcome =
            method === '/a/b' ? { result: 1 } : { error: { code: -32601, message: 'No' } };
          socket.write(`${JSON.stringify({ jsonrpc: '2.0', id, ...outcome })}\r\n`);
        }
      }),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const client = createClient({
      transport: tcpClient({ port: portOf(server), lineEnding: '\r\n' }),
      codec: hyperf(),
    });
    expect(await Promise.all([client.notify('a/gone'), client.call('a/b')])).toEqual([
      undefined,
      1,
    ]);
    await client.close();
    server.close();
  });
});

it.each([
  ['CalculatorService', 'calculator'],
  ['App\\JsonRpc\\UserInfoService', 'user_info'],
  ['ServiceDeskServiceInterface', 'service_desk_interface'],
  ['SMSService', 's_m_s'],
])('derives the prefix of %s', (service, prefix) => expect(hyperfPrefix(service)).toBe(prefix));
