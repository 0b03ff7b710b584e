import { HttpException } from '@nestjs/common';
import zlib from 'node:zlib';
import {
  jsonRpc,
  RpcContext,
  RpcController,
  RpcCtx,
  RpcError,
  RpcMethod,
} from 'nestjs-jsonrpc-kit';
import { ConformanceRpc } from '../conformance/methods';
import { request, useApp, withApp } from '../support/app';
import { httpServers } from '../support/http-servers';
import { rawHttp, RawRequest } from '../support/raw-http';

@RpcController()
class Extra {
  @RpcMethod() http(status: number) {
    throw new HttpException('No', status);
  }
  @RpcMethod() own() {
    throw new RpcError(1001, 'Own');
  }
  @RpcMethod() header(name: string, value: string, @RpcCtx() ctx: RpcContext) {
    ctx.setHeader(name, value);
  }
}

const providers = [ConformanceRpc, Extra];
const json = { 'content-type': 'application/json' };
const echo = (text: string, id = 1) => JSON.stringify(request('echo', [text], id));

describe.each(httpServers)('HTTP on %s', (_, serve) => {
  describe('by default', () => {
    const app = useApp(() => serve({ providers }));
    const send = (raw: RawRequest) => rawHttp(app.url, { body: echo('é'), ...raw });

    it.each([
      'application/json-rpc',
      'application/jsonrequest',
      'Application/JSON; charset=UTF-8',
      'application/json;charset="utf-8"',
    ])('accepts %s', async (type) => {
      const reply = await send({
        headers: { 'content-type': type, origin: 'https://app.example' },
      });
      expect(reply.json().result).toEqual(['é']);
      expect(reply.headers['content-type']).toBe('application/json; charset=utf-8');
    });

    it.each([
      undefined,
      'text/plain',
      'text/plain;charset=UTF-8',
      'application/x-www-form-urlencoded',
    ])('accepts the type %s only without an Origin', async (type) => {
      const headers: any = type ? { 'content-type': type } : {};
      expect((await send({ headers })).json().result).toEqual(['é']);
      const refused = await send({ headers: { ...headers, origin: 'https://other.example' } });
      expect([refused.status, refused.json().error.code]).toEqual([415, -32600]);
    });

    it.each([
      { 'content-type': 'application/xml' },
      { 'content-type': 'multipart/form-data; boundary=x' },
      { 'content-type': 'nonsense' },
      { 'content-type': 'application/json; charset=klingon' },
      { ...json, 'content-encoding': 'compress' },
    ])('refuses %j with 415', async (headers) => {
      const reply = await send({ headers: headers as any });
      expect([reply.status, reply.json().error.code]).toEqual([415, -32600]);
    });

    it.each([
      ['UTF-16LE with a mark', '', Buffer.from(`\ufeff${echo('é😀')}`, 'utf16le'), 'é😀'],
      [
        'UTF-16BE with a mark',
        '; charset=utf-8',
        Buffer.from(`\ufeff${echo('é😀')}`, 'utf16le').swap16(),
        'é😀',
      ],
      ['declared UTF-16', '; charset=utf-16', Buffer.from(echo('é😀'), 'utf16le'), 'é😀'],
      [
        'declared Latin-1',
        '; charset=ISO-8859-1',
        Buffer.from(echo('é\u0085'), 'latin1'),
        'é\u0085',
      ],
      [
        'declared windows-1252',
        '; charset=windows-1252',
        Buffer.from(echo('\u0080'), 'latin1'),
        '€',
      ],
    ])('reads %s', async (_, charset, body, text) => {
      expect(
        (await send({ body, headers: { 'content-type': `application/json${charset}` } })).json()
          .result,
      ).toEqual([text]);
    });

    it.each([
      [
        'undeclared Latin-1',
        Buffer.from(echo('x'.repeat(5000) + 'é'), 'latin1'),
        /not valid UTF-8 at byte 504\d/,
      ],
      ['half a UTF-16 pair', Buffer.from(`\ufeff["\ud83d"]`, 'utf16le'), /not valid UTF-16LE/],
      ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x31, 0, 0, 0]), /utf-32 is not supported/],
    ])('refuses %s by name', async (_, body, reason) => {
      expect((await send({ body, headers: json })).json().error).toMatchObject({
        code: -32700,
        data: { reason: expect.stringMatching(reason) },
      });
    });

    it.each([
      ['', json],
      ['', {}],
      [' \n', json],
    ])('answers the empty body %j with one error', async (body, headers) => {
      const reply = await send({ body, headers });
      expect([reply.status, reply.json()]).toMatchObject([
        200,
        { error: { code: -32600 }, id: null },
      ]);
    });

    it.each([
      ['gzip', zlib.gzipSync],
      ['deflate', zlib.deflateSync],
      ['deflate', zlib.deflateRawSync],
      ['br', zlib.brotliCompressSync],
    ])('reads a %s body, and refuses a corrupt one', async (encoding, pack) => {
      const headers = { ...json, 'content-encoding': encoding };
      const body = pack(echo('é'));
      expect((await send({ headers, body })).json().result).toEqual(['é']);
      expect((await send({ headers, body: body.subarray(0, 9) })).json().error.code).toBe(-32700);
    });

    it.each(['GET', 'PUT', 'DELETE'])('answers %s with 405 and Allow', async (method) => {
      const reply = await send({ method, body: undefined });
      expect([reply.status, reply.headers.allow, reply.json().error.code]).toEqual([
        405,
        'POST',
        -32600,
      ]);
    });

    it('sends a well-formed request id back, and replaces any other', async () => {
      const idFor = async (id: string) =>
        (await app.post(request('crash'), { 'x-request-id': id })).headers.get('x-request-id');
      expect(await idFor('trace-1.a:b')).toBe('trace-1.a:b');
      for (const bad of ['two words', '<b>', 'x'.repeat(129)])
        expect(await idFor(bad)).toMatch(/^[0-9a-f-]{36}$/);
    });

    it('fails only the call that sets a broken header, and lets none change the framing', async () => {
      const replies = await app.batch([
        ['header', ['x-a', 'b\r\nx-evil: 1']],
        ['header', ['content-length', '1']],
      ]);
      expect(replies.map(({ error }) => error?.code)).toEqual([-32603, undefined]);
    });

    it('neither compresses nor tags', async () => {
      const { headers } = await send({
        body: echo('x'.repeat(5000)),
        headers: { ...json, 'accept-encoding': 'gzip' },
      });
      expect([headers['content-encoding'], headers.etag]).toEqual([undefined, undefined]);
    });
  });

  describe('with compression, etag and health', () => {
    let isHealthy = true;
    const app = useApp(() =>
      serve({
        providers,
        options: { compression: true, etag: true, health: async () => isHealthy },
      }),
    );
    const long = 'x'.repeat(2000);

    it.each([
      ['gzip', 'gzip', zlib.gunzipSync],
      ['gzip, deflate, br', 'br', zlib.brotliDecompressSync],
      ['br;q=0, gzip;q=0.5, deflate', 'deflate', zlib.inflateSync],
      ['identity, *;q=0', undefined, (bytes: Buffer) => bytes],
    ])('answers Accept-Encoding: %s with %s', async (accepted, encoding, unpack) => {
      const { headers, bytes } = await rawHttp(app.url, {
        body: echo(long),
        headers: { ...json, 'accept-encoding': accepted },
      });
      expect([headers['content-encoding'], headers.vary]).toEqual([encoding, 'Accept-Encoding']);
      expect(JSON.parse(unpack(bytes).toString()).result).toEqual([long]);
    });

    it('leaves a short reply uncompressed', async () => {
      expect(
        (
          await rawHttp(app.url, {
            body: echo('x'),
            headers: { ...json, 'accept-encoding': 'gzip' },
          })
        ).json().result,
      ).toEqual(['x']);
    });

    it('answers 304 for an unchanged result, whatever the id', async () => {
      const known = { 'if-none-match': (await app.post(echo('a'))).headers.get('etag')! };
      expect(await app.post(echo('a', 2), known)).toMatchObject({ status: 304, text: '' });
      expect((await app.post(echo('b'), known)).status).toBe(200);
    });

    it('tags no batch and no error', async () => {
      for (const message of [`[${echo('a')}]`, request('own')])
        expect((await app.post(message)).headers.get('etag')).toBeNull();
    });

    it('answers a health probe by the check', async () => {
      const probe = async (path: string) =>
        rawHttp(app.url + path, { method: 'GET' }).then((reply) => [
          reply.status,
          reply.json().status,
        ]);
      expect([await probe(''), await probe('/health')]).toEqual([
        [200, 'ok'],
        [200, 'ok'],
      ]);
      isHealthy = false;
      expect(await probe('/health')).toEqual([503, 'unavailable']);
      expect((await rawHttp(app.url, { method: 'PUT' })).headers.allow).toBe('GET, HEAD, POST');
    });
  });

  describe("with httpStatus 'mapped'", () => {
    const app = useApp(() => serve({ providers, options: { httpStatus: 'mapped' } }));

    it.each([
      [request('nothing'), 200],
      ['{', 400],
      [{}, 400],
      [request('add'), 400],
      [request('http', [401]), 401],
      [request('forbidden'), 403],
      [request('unknown'), 404],
      [request('http', [409]), 409],
      [request('crash'), 500],
      [request('never'), 504],
      [request('own'), 200],
      [[request('unknown')], 200],
      [{ jsonrpc: '2.0', method: 'unknown' }, 204],
    ])('answers %j with %i', async (message, status) => {
      expect((await app.post(message)).status).toBe(status);
    });
  });

  it('quotes a bigint when told to, but not an id', () =>
    withApp(
      serve({ providers, options: { codecs: [jsonRpc({ bigint: 'string' })] } }),
      async ({ post }) => {
        const { text } = await post(
          '{"jsonrpc":"2.0","method":"next","params":["9007199254740992"],"id":9007199254740993}',
        );
        expect(text).toBe('{"jsonrpc":"2.0","result":"9007199254740993","id":9007199254740993}');
      },
    ));
});

it("gives Fastify's onSend hooks a text, however large the reply", () => {
  const redact = async (_request: unknown, _reply: unknown, payload: unknown) =>
    typeof payload === 'string' ? payload.replaceAll('secret', 'é') : payload;
  const configure = (nest: any) => nest.getHttpAdapter().getInstance().addHook('onSend', redact);
  return withApp({ platform: 'fastify', configure }, async (app) => {
    app.server.add('large', () => 'secret'.repeat(100_000));
    expect((await app.call('large')).result).toBe('é'.repeat(100_000));
  });
});
