import { Req, UseGuards } from '@nestjs/common';
import http from 'node:http';
import https from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { httpServer } from 'nestjs-jsonrpc-kit/http';
import { bootError, portOf, request, withApp } from '../support/app';
import { certificate } from '../support/tls';

@RpcController('who')
class Methods {
  @RpcMethod()
  @UseGuards({
    canActivate: (context) => context.switchToHttp().getRequest().get('X-Deny') === undefined,
  })
  ami(@Req() { ip, query, socket }: any) {
    return { ip, query, encrypted: socket.encrypted };
  }
}

const providers = [Methods];
const post = (client: typeof http | typeof https, options: object) =>
  new Promise<any>((resolve, reject) =>
    client
      .request({ method: 'POST', ...options }, async (response) =>
        resolve(JSON.parse((await response.toArray()).join(''))),
      )
      .on('error', reject)
      .end(JSON.stringify(request('who/ami'))),
  );

it("binds loopback, and runs the app's guards but not its middleware", () => {
  const listener = httpServer({ port: 0 });
  const configure = (nest: any) => nest.use((_: any, response: any) => response.status(418).end());
  return withApp(
    { providers, listener, configure, options: { transports: [listener] } },
    async (app) => {
      expect(listener.address()).toMatchObject({ address: '127.0.0.1' });
      expect((await app.call('who/ami', [], { 'x-forwarded-for': '192.0.2.1' })).result.ip).toBe(
        '127.0.0.1',
      );
      expect((await app.call('who/ami', [], { 'x-deny': '1' })).error.code).toBe(-32003);
      expect((await app.post(request('ami'), {}, '/rpc/who?a=1')).body.result.query).toEqual({
        a: '1',
      });
      expect((await app.post(request('who/ami'), {}, '/')).status).toBe(200);
      expect((await app.post(request('who/ami'), {}, '/rpcx')).status).toBe(404);
    },
  );
});

it('takes the address from so many proxies as it is told of', () => {
  const listener = httpServer({ port: 0, trustProxy: 1 });
  return withApp({ providers, listener, options: { transports: [listener] } }, async ({ call }) => {
    expect(
      (await call('who/ami', [], { 'x-forwarded-for': '192.0.2.66, 192.0.2.1' })).result.ip,
    ).toBe('192.0.2.1');
  });
});

it('serves TLS and a socket path', () => {
  const tls = certificate();
  const socketPath = join(
    process.platform === 'win32' ? '\\\\?\\pipe' : tmpdir(),
    `rpc-http-${process.pid}.sock`,
  );
  const secure = httpServer({ port: 0, tls });
  return withApp(
    { providers, options: { transports: [secure, httpServer({ socketPath })] } },
    async () => {
      expect(
        (await post(https, { host: '127.0.0.1', port: portOf(secure), ca: tls.cert })).result
          .encrypted,
      ).toBe(true);
      expect((await post(http, { socketPath })).result).toEqual({ query: {} });
    },
  );
});

it('stops the boot on a port in use, and closes what it had opened', () => {
  const taken = httpServer({ port: 0 });
  return withApp({ options: { transports: [taken] } }, async () => {
    const first = httpServer({ port: 0 });
    expect(
      await bootError({ options: { transports: [first, httpServer({ port: portOf(taken) })] } }),
    ).toMatch(/cannot listen.*EADDRINUSE/);
    expect(first.address()).toBeNull();
  });
});

it('needs a port or a socket path', () => {
  expect(() => httpServer({})).toThrow('either "port" or "socketPath"');
});
