import { once } from 'node:events';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { jsonRpc, MethodNotFoundError, RpcError } from 'nestjs-jsonrpc-kit';
import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { createClient, RpcProtocolError } from 'nestjs-jsonrpc-kit/client';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { xmlRpc } from 'nestjs-jsonrpc-kit/xml-rpc';
import xmlrpc from 'xmlrpc';
import { bootError, platforms, useApp, withApp } from '../support/app';
import { fakeServer } from '../support/fake-server';
import { DialectRpc, OutOfStock } from './methods';

const XML = { 'content-type': 'text/xml' };
const call = (method: string, ...values: string[]) =>
  `<methodCall><methodName>${method}</methodName><params>${values.map((value) => `<param><value>${value}</value></param>`).join('')}</params></methodCall>`;
const valueIn = (text: string) => /<param><value>(.*)<\/value><\/param>/s.exec(text)?.[1] ?? text;
const faultIn = (text: string) =>
  /<fault>.*?<int>(.*?)<.*?<string>(.*?)<\/string>/s.exec(text)?.slice(1).join(' ');
const codecs = () => [jsonRpc(), xmlRpc()];

describe.each(platforms)('on %s', (platform) => {
  const app = useApp({
    platform,
    providers: [DialectRpc],
    options: {
      codecs: codecs(),
      httpStatus: 'mapped',
      docs: docs({ title: 'T', version: '1' }),
      limits: { maxBatchSize: 4, maxDepth: 12 },
    },
  });
  const send = async (body: unknown, headers = XML) => (await app.post(body, headers)).text;
  const client = () => createClient({ url: app.url, codec: xmlRpc() });

  it('answers XML-RPC and JSON-RPC on one path, each in its own type', async () => {
    const reply = await app.post(call('math.add', '<int>2</int>', '<i4>3</i4>'), XML);
    expect(reply.headers.get('content-type')).toBe('text/xml; charset=utf-8');
    expect(reply.text).toBe(
      '<?xml version="1.0" encoding="UTF-8"?><methodResponse><params><param><value><int>5</int></value></param></params></methodResponse>',
    );
    expect((await app.call('math.add', [2, 3])).result).toBe(5);
  });

  it.each([
    [' untyped ', '<string> untyped </string>'],
    ['', '<string></string>'],
    ['\n <string>a<![CDATA[<&]]>&#x1F600;&#13;</string>\n', '<string>a&#60;&#38;😀&#13;</string>'],
    ['<int> +007 </int>', '<int>7</int>'],
    ['<i8>9223372036854775807</i8>', '<i8>9223372036854775807</i8>'],
    ['<ex:i8>-2147483649</ex:i8>', '<i8>-2147483649</i8>'],
    [
      '<ex:biginteger>9223372036854775808</ex:biginteger>',
      '<biginteger>9223372036854775808</biginteger>',
    ],
    ['<double>-1.5e-7</double>', '<double>-0.00000015</double>'],
    ['<double>1.5E21</double>', '<double>1500000000000000000000.0</double>'],
    ['<boolean>0</boolean>', '<boolean>0</boolean>'],
    ['<nil/>', '<nil/>'],
    ['<ex:nil xmlns:ex="http://ws.apache.org/xmlrpc/namespaces/extensions"/>', '<nil/>'],
    ['<base64>AAH/\n/g==</base64>', '<base64>AAH//g==</base64>'],
    [
      '<dateTime.iso8601>19980717T14:08:55</dateTime.iso8601>',
      '<dateTime.iso8601>19980717T14:08:55</dateTime.iso8601>',
    ],
    [
      '<dateTime.iso8601>1998-07-17T14:08:55.5+0230</dateTime.iso8601>',
      '<dateTime.iso8601>19980717T11:38:55</dateTime.iso8601>',
    ],
    ['<array><data/></array>', '<array><data></data></array>'],
    [
      '<struct><member><value>x</value><name>__proto__</name></member></struct>',
      '<struct><member><name>__proto__</name><value><string>x</string></value></member></struct>',
    ],
  ])('reads and writes %j', async (given, written) => {
    expect(valueIn(await send(call('math.echo', given)))).toBe(written);
  });

  it.each([
    ['<?xml version="1.0" encoding="ISO-8859-1"?>', 'latin1', 'text/xml'],
    ['<?xml version="1.0" encoding="UTF-8"?>', 'latin1', 'application/xml; charset=iso-8859-1'],
    ['\ufeff<?xml version="1.0" encoding="UTF-16"?>', 'utf16le', 'text/xml'],
    ['\ufeff\r\n<?xml version="1.0"?>\r\n', 'utf8', 'text/xml'],
  ] as const)('decodes %j in %s as %s', async (head, encoding, type) => {
    const body = Buffer.from(head + call('math.echo', 'Grüße'), encoding);
    expect(valueIn(await send(body, { 'content-type': type }))).toBe('<string>Grüße</string>');
  });

  it.each([
    [
      `<!DOCTYPE a [<!ENTITY x "y">]>${call('math.echo', '&x;')}`,
      /^-32600 .*DOCTYPE is not accepted/,
    ],
    [call('math.echo', '&x;'), /^-32700 .*undefined entity/],
    ['<methodCall>', /^-32700 .*unclosed tag/],
    ['', /^-32700 .*root element/],
    [Buffer.from(call('math.echo', 'ü'), 'latin1'), /^-32700 .*not valid UTF-8 at byte \d+/],
    ['<methodResponse/>', /^-32600 .*methodName/],
    [call('math.echo', '<int>1.5</int>'), /^-32600 .*"1.5" is no valid/],
    [call('math.echo', '<boolean>yes</boolean>'), /^-32600 .*"yes" is no valid/],
    [call('math.echo', '<base64>!</base64>'), /^-32600 .*is no valid/],
    [
      call('math.echo', '<dateTime.iso8601>20230230T00:00:00</dateTime.iso8601>'),
      /^-32600 .*is no valid/,
    ],
    [call('math.echo', '<int>1</int><string/>'), /^-32600 .*too many/],
    [call('math.echo', 'x<int>1</int>'), /^-32600 .*may not hold text/],
    [call('math.echo', '<money/>'), /^-32600 .*money.* does not belong/],
    [call('math.echo', '<array><data><value>'.repeat(11)), /^-32600 .*maxDepth \(12\)/],
    [call('math.add', 'x', '<int>1</int>'), /^-32602 Invalid params: a: a must be a number/],
    [call('math.guarded'), /^-32003 Staff only/],
    [call('math.crash'), /^-32603 Internal error: \{"correlationId":"[\w-]+"\}$/],
    [call('math.order'), /^4711 Out of stock: \{"sku":"A1"\}$/],
    [call('nope'), /^-32601 Method not found$/],
  ])('answers %s with a fault and 200', async (body, fault) => {
    const reply = await app.post(body, XML);
    expect(faultIn(reply.text)).toMatch(fault);
    expect(reply.status).toBe(200);
  });

  it('gives a sole struct or array to the method as its signature wants it', async () => {
    expect(await client().call('math.add', { a: 1, b: 2 })).toBe(3);
    expect(await client().call('math.repeat', { text: 'a', times: 3 })).toBe('aaa');
    expect(await client().call('math.find', [{ name: 'x' }])).toEqual(['x', 1]);
    expect(await client().call('math.count', [[1, 2, 3]])).toBe(3);
    expect(await client().call('math.year', [new Date(0)])).toBe(1970);
  });

  it('runs system.multicall as a batch, under the batch limit', async () => {
    const outcomes = await client().batch([
      ['math.add', [1, 2]],
      ['math.order'],
      ['system.multicall', [[]]],
      ['nope', [], { notify: true }],
    ]);
    expect(outcomes).toMatchObject([
      { value: 3 },
      { reason: expect.any(OutOfStock) },
      { reason: { code: -32600 } },
      { status: 'fulfilled' },
    ]);
    expect(await client().batch([['math.add', [1, 2]]])).toMatchObject([{ value: 3 }]);
    const tooMany: any = await client().batch(Array(5).fill(['math.add', [1, 2]]));
    expect(tooMany[4].reason.message).toMatch(/maxBatchSize \(4\)/);
  });

  it('describes its methods', async () => {
    expect(await client().call('system.listMethods')).toEqual(
      expect.arrayContaining(['math.add', 'system.multicall']),
    );
    expect(await client().call('system.methodHelp', ['math.add'])).toBe('Adds two numbers.');
    expect(await client().call('system.methodSignature', ['math.repeat'])).toEqual([
      ['string', 'string'],
      ['string', 'string', 'double'],
    ]);
    expect(await client().call('system.methodSignature', ['math.echo'])).toBe('undef');
    await expect(client().call('system.methodHelp', ['nope'])).rejects.toMatchObject({
      code: -32602,
    });
  });

  it("serves npm's xmlrpc client", async () => {
    const peer = xmlrpc.createClient(app.url);
    const ask = promisify(peer.methodCall.bind(peer));
    const value = { text: 'a<b&ü', list: [1, 2.5, true, null], bytes: Buffer.from('hi') };
    expect(await ask('math.echo', [value])).toEqual(value);
    expect(
      await ask('system.multicall', [[{ methodName: 'math.add', params: [{ a: 1, b: 2 }] }]]),
    ).toEqual([[3]]);
    await expect(ask('math.order', [])).rejects.toMatchObject({ faultCode: 4711 });
  });
});

it("calls npm's xmlrpc server", async () => {
  const peer = xmlrpc.createServer({ host: '127.0.0.1', port: 0 });
  peer.on('echo', (_: unknown, params: unknown, done: any) => done(null, params));
  peer.on('fail', (_: unknown, __: unknown, done: any) =>
    done({ faultCode: 4, faultString: 'No' }),
  );
  await once(peer.httpServer, 'listening');
  const client = createClient({
    url: `http://127.0.0.1:${peer.httpServer.address().port}`,
    codec: xmlRpc(),
  });
  try {
    const params = ['a<b&ü', 1, 2.5, null, { list: [false] }, Buffer.from('hi')];
    expect(await client.call('echo', params)).toEqual(params);
    await expect(client.call('fail')).rejects.toMatchObject({ code: 4, message: 'No' });
  } finally {
    peer.httpServer.close().closeAllConnections();
  }
});

it('describes nothing without docs, and nothing to a caller whom auth refuses', async () => {
  await withApp({ options: { codecs: codecs() } }, async ({ url }) => {
    await expect(createClient({ url, codec: xmlRpc() }).call('system.listMethods')).rejects.toThrow(
      MethodNotFoundError,
    );
  });
  const middleware = [
    auth({ strategies: [apiKey({ keys: { 'a-long-enough-secret-key': { id: 1 } } })] }),
  ];
  await withApp(
    {
      providers: [DialectRpc],
      options: { codecs: codecs(), middleware, docs: docs({ title: 'T', version: '1' }) },
    },
    async (app) => {
      const reply = await app.post(call('system.listMethods'), XML);
      expect([reply.status, faultIn(reply.text)]).toEqual([200, '-32001 Unauthorized']);
    },
  );
});

it('fails only the call whose result XML cannot carry, and keeps any message text', () =>
  withApp({ options: { codecs: codecs() } }, async ({ server, url, logs }) => {
    server.add('bell', () => '\u0007');
    server.add('shout', () => Promise.reject(new RpcError(1, '</string>\u0007')));
    const outcomes = await createClient({ url, codec: xmlRpc() }).batch([['bell'], ['shout']]);
    expect(outcomes).toMatchObject([
      { reason: { code: -32603 } },
      { reason: { message: '</string>\\u0007' } },
    ]);
    expect(logs[0].text).toContain('XML cannot carry the character U+0007');
  }));

it('reports a reply that is no XML-RPC as malformed', async () => {
  const { url } = await fakeServer(() => '<methodCall/>');
  await expect(createClient({ url, codec: xmlRpc() }).call('a')).rejects.toThrow(RpcProtocolError);
});

it('stops the boot where a codec could never be chosen', async () => {
  expect(await bootError({ options: { codecs: [xmlRpc(), xmlRpc()] } })).toMatch(
    /two codecs read text\/xml/,
  );
});

it('reads back whatever it writes', () => {
  const codec = xmlRpc();
  const text = fc.string({ unit: fc.constantFrom(...'<>&]"\' \t\r\naü😀') });
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(
        text,
        fc.boolean(),
        fc.constant(null),
        fc.maxSafeInteger(),
        fc.bigInt({ min: 2n ** 53n, max: 2n ** 80n }),
        fc.double({ noNaN: true, noDefaultInfinity: true }).filter((each) => each !== 0),
      ),
      fc.array(tie('value')),
      fc.dictionary(text, tie('value')),
    ),
  }));
  fc.assert(
    fc.property(value, (given) => {
      const body = codec.encodeRequest({ method: 'm', params: [given], id: 1 }, false);
      expect(
        codec.decode(Buffer.from(body), { charset: undefined, maxDepth: 128, maxBatchSize: 1 }),
      ).toHaveProperty('params', [given]);
    }),
    { seed: 1, numRuns: 300 },
  );
});

it('repeats a call that got -32005 only if it is idempotent', () =>
  withApp({ options: { codecs: codecs() } }, async ({ server, url }) => {
    let runs = 0;
    server.add('pay', () =>
      Promise.reject(new RpcError(-32005, `Cut off ${++runs}`, { started: true })),
    );
    const client = createClient({ url, codec: xmlRpc(), retry: { attempts: 2, delayMs: 1 } });
    await expect(client.call('pay')).rejects.toThrow('Cut off 1');
    await expect(client.call('pay', [], { idempotent: true })).rejects.toThrow('Cut off 3');
  }));
