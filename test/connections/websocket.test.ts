import { Controller, Post, Body, UseGuards } from '@nestjs/common';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { once } from 'node:events';
import { Socket } from 'node:net';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { OnConnect, wsServer, WsServerOptions } from 'nestjs-jsonrpc-kit/ws';
import { AppSetup, bootError, platforms, request, TestApp, withApp } from '../support/app';
import { openWs } from '../support/raw-connection';
import { rawHttp } from '../support/raw-http';
import { outwait, until, withFakeClock } from '../support/wait';
import { Methods } from './methods';

@WebSocketGateway({ path: '/chat' })
class Chat {
  @SubscribeMessage('ping') ping() {
    return { event: 'pong' };
  }
}

@Controller()
class Rest {
  @Post('echo') echo(@Body() body: object) {
    return body;
  }
}

@RpcController()
class Guarded {
  @RpcMethod()
  @UseGuards({ canActivate: (context) => context.switchToHttp().getRequest().query.team === 'red' })
  team() {
    return 'in';
  }
}

describe.each(platforms)('wsServer on %s', (platform) => {
  const serve = (ws: WsServerOptions, setup: AppSetup, test: (app: TestApp) => unknown) =>
    withApp(
      {
        platform,
        providers: [Methods, Guarded],
        ...setup,
        options: { ...setup.options, transports: [wsServer(ws)] },
      },
      test,
    );

  it('stands under the global prefix, beside a Nest gateway', () =>
    serve(
      {},
      {
        providers: [Methods, Chat],
        configure: (nest) => nest.setGlobalPrefix('api').useWebSocketAdapter(new WsAdapter(nest)),
      },
      async ({ origin }) => {
        expect((await (await openWs(`${origin}/api/rpc`)).call('echo', [1])).result).toEqual([1]);
        const chat = await openWs(`${origin}/chat`);
        chat.send({ event: 'ping' });
        expect(await chat.next()).toEqual({ event: 'pong' });
        await expect(openWs(`${origin}/rpc`)).rejects.toThrow();
      },
    ));

  it('leaves plain requests that offer an upgrade as they were', () =>
    serve({}, { controllers: [Rest] }, async ({ origin, url }) => {
      const headers = { connection: 'Upgrade', upgrade: 'h2c', 'content-type': 'application/json' };
      expect((await rawHttp(`${origin}/echo`, { headers, body: '{"a":1}' })).json()).toEqual({
        a: 1,
      });
      expect(
        (await rawHttp(url, { headers, body: JSON.stringify(request('echo', [1])) })).json().result,
      ).toEqual([1]);
      await expect(openWs(`${origin}/other`)).rejects.toThrow('404');
    }));

  it('takes browsers of its own origin and the listed ones alone', () =>
    serve({ origins: ['https://app.example'] }, {}, async ({ url, origin: own }) => {
      for (const origin of [own, 'https://app.example'])
        expect((await (await openWs(url, { origin })).call('count')).result).toBe(1);
      for (const origin of ['https://other.example', 'null', 'http://127.0.0.1:1'])
        await expect(openWs(url, { origin })).rejects.toThrow('403');
    }));

  it("shows guards and auth the upgrade's headers and URL", () =>
    serve(
      {},
      { options: { middleware: [auth({ strategies: [apiKey({ keys: { k: { id: 1 } } })] })] } },
      async ({ url }) => {
        const headers = { 'x-api-key': 'k' };
        const outcomes = [
          await openWs(`${url}?team=red`, { headers }),
          await openWs(url, { headers }),
          await openWs(url),
        ].map((raw) => raw.call('team'));
        expect(
          (await Promise.all(outcomes)).map(({ result, error }) => result ?? error.code),
        ).toEqual(['in', -32003, -32001]);
      },
    ));

  it('lets onConnect identify or refuse, and fails closed', () =>
    serve(
      { onConnect: async ({ headers }) => JSON.parse(String(headers.cookie)) },
      {},
      async ({ url }) => {
        expect(
          (await (await openWs(url, { headers: { cookie: '{"id":7}' } })).call('whoami')).result
            .user,
        ).toEqual({ id: 7 });
        for (const cookie of ['null', 'broken'])
          await expect(openWs(url, { headers: { cookie } })).rejects.toThrow('401');
      },
    ));

  it.each([true, false])("honours the app's trust-proxy setting, %s", (trustProxy) => {
    const setup: AppSetup =
      platform === 'fastify'
        ? { adapter: new FastifyAdapter({ trustProxy }) }
        : { configure: (nest: any) => nest.set('trust proxy', trustProxy) };
    return serve({}, setup, async ({ url }) => {
      const raw = await openWs(url, { headers: { 'x-forwarded-for': '192.0.2.1' } });
      expect((await raw.call('whoami')).result.ip).toBe(trustProxy ? '192.0.2.1' : '127.0.0.1');
    });
  });

  it('drops a peer that answers no ping, and keeps one that does', () => {
    const served: Socket[] = [];
    const onConnect: OnConnect = ({ socket }) => served.push(socket as Socket) > 0;
    return withFakeClock(['intervals'], () =>
      serve({ pingIntervalMs: 150, onConnect }, {}, async ({ url }) => {
        const [alive, dead] = [await openWs(url), await openWs(url, { autoPong: false })];
        for (let ping = 0; ping < 4; ping++) {
          const beforePong = served[0].bytesRead;
          jest.advanceTimersByTime(150);
          await until(() => served[0].bytesRead > beforePong);
        }
        await until(() => dead.isClosed);
        expect((await alive.call('count')).result).toBe(1);
      }),
    );
  });

  it('closes on a message that is too large, or too slow', () =>
    withFakeClock(['timeouts'], () =>
      serve(
        {},
        { options: { limits: { maxBodyBytes: 100, frameTimeoutMs: 50 } } },
        async ({ url }) => {
          const [large, slow] = [await openWs(url), await openWs(url)];
          large.send('x'.repeat(200));
          expect((await once(large.socket, 'close'))[0]).toBe(1009);
          await slow.call('count');
          jest.advanceTimersByTime(80);
          expect((await slow.call('count')).result).toBe(2);
          await outwait(50, () => slow.socket.send('{', { fin: false }));
          expect((await slow.next()).error.data.limit).toBe('frameTimeoutMs');
        },
      ),
    ));
});

it('asks for a port where the endpoint has no path', async () => {
  expect(await bootError({ options: { path: false, transports: [wsServer()] } })).toMatch(
    /wsServer\(\).*"port"/,
  );
});
