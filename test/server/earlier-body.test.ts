import { http as defineFunction } from '@google-cloud/functions-framework';
import { getTestServer } from '@google-cloud/functions-framework/testing';
import express from 'express';
import { once } from 'node:events';
import http from 'node:http';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { platforms, portOf, request, useApp } from '../support/app.js';
import { rawHttp, RawRequest } from '../support/raw-http.js';

@RpcController()
class EchoRpc {
  @RpcMethod() echo(text: string) {
    return text;
  }
  @RpcMethod() digits(value: bigint) {
    return String(value);
  }
}

const echo = (text: string) => JSON.stringify(request('echo', [text]));
const LARGE_NUMBER = '{"jsonrpc":"2.0","method":"digits","params":[9007199254740993],"id":1}';

const behind = (parser) => (listener) => http.createServer(express().use(parser, listener));
const reading = (keep: (req: any, bytes: Buffer) => unknown) => (listener) =>
  http.createServer(async (req, res) => {
    keep(req, Buffer.concat(await req.toArray()));
    listener(req, res);
  });
const hosts = {
  'functions-framework': (listener) => {
    defineFunction('app', listener);
    return getTestServer('app');
  },
  'a host that keeps the bytes as sent': reading((req, bytes) => (req.rawBody = bytes)),
  'a raw parser': behind(express.raw({ type: '*/*' })),
  'a text parser': behind(express.text({ type: '*/*' })),
  'a JSON parser': behind([express.json(), express.urlencoded()]),
  'a host that keeps nothing': reading(() => undefined),
};
type Host = keyof typeof hosts;

describe.each(platforms)('a body that was read before %s saw it', (platform) => {
  const limits = { maxBodyBytes: 1000, maxDepth: 8 };
  const app = useApp({ platform, providers: [EchoRpc], options: { limits } });

  async function send(host: Host, body: RawRequest['body'], headers = {}, chunked = false) {
    const instance = app.app.getHttpAdapter().getInstance();
    const server = hosts[host]((req, res) =>
      platform === 'express' ? instance(req, res) : instance.routing(req, res),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    try {
      const reply = await rawHttp(`http://127.0.0.1:${portOf(server)}/rpc`, {
        headers: { 'content-type': 'application/json', ...headers },
        body,
        chunked,
      });
      return { status: reply.status, ...reply.json() };
    } finally {
      server.close().closeAllConnections();
    }
  }

  const keeping = (Object.keys(hosts) as Host[]).slice(0, -1);
  describe.each(keeping)('by %s', (host) => {
    it.each([false, true])('is served and limited, chunked: %s', async (chunked) => {
      expect((await send(host, echo('é'), {}, chunked)).result).toBe('é');
      expect((await send(host, echo('x'.repeat(1000)), {}, chunked)).status).toBe(413);
      const deep = JSON.stringify(request('echo', [[[[[[[[[1]]]]]]]]]));
      expect((await send(host, deep, {}, chunked)).error.data.limit).toBe('maxDepth');
    });

    it.each([
      ['gzip', gzipSync],
      ['br', brotliCompressSync],
    ])('is inflated once from %s, under the limit', async (encoding, pack) => {
      const headers = { 'content-encoding': encoding };
      for (const chunked of [false, true])
        expect((await send(host, pack(echo('é')), headers, chunked)).result).toBe('é');
      expect((await send(host, pack(echo('x'.repeat(1000))), headers)).status).toBe(413);
    });

    it('is decoded once', async () => {
      const headers = { 'content-type': 'application/json; charset=utf-16le' };
      expect((await send(host, Buffer.from(echo('é'), 'utf16le'), headers)).result).toBe('é');
    });

    it('has no rounded number', async () => {
      const { result, error } = await send(host, LARGE_NUMBER);
      if (host === 'a JSON parser') expect(error.data.reason).toMatch(/too large to be exact/);
      else expect(result).toBe('9007199254740993');
    });
  });

  it.each([
    ['a host that keeps nothing', 'application/json'],
    ['a JSON parser', 'application/x-www-form-urlencoded'],
  ] as const)('is reported as lost after %s, as %s', async (host, type) => {
    expect(await send(host, echo('a'), { 'content-type': type })).toMatchObject({
      status: 500,
      error: { code: -32603, data: { reason: expect.stringContaining('req.rawBody') } },
    });
    expect(app.logs).toEqual([{ level: 'error', text: expect.stringContaining('req.rawBody') }]);
  });
});
