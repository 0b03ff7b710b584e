import { Controller, Get, Injectable } from '@nestjs/common';
import { once } from 'node:events';
import net from 'node:net';
import { RpcContext, RpcController, RpcCtx, RpcMethod } from 'nestjs-jsonrpc-kit';
import { balance, createClient } from 'nestjs-jsonrpc-kit/client';
import { request, startApp, withApp } from '../support/app';
import { httpServers } from '../support/http-servers';
import { deferred, until } from '../support/wait';

let events: string[];
let gate = deferred();
beforeEach(() => ((events = []), (gate = deferred())));

@Injectable()
class Database {
  onModuleDestroy() {
    events.push('database closed');
  }
}

@RpcController()
class Methods {
  @RpcMethod()
  ping() {}

  @RpcMethod()
  note(text: string) {
    events.push(text);
  }

  @RpcMethod()
  async work(@RpcCtx() { signal }: RpcContext) {
    events.push('started');
    signal.onabort = () => events.push('aborted');
    await gate.promise;
    events.push('finished');
    return 'done';
  }
}

@Controller()
class Pages {
  @Get('page')
  page() {
    events.push('page');
  }
}

/** A client that keeps its side open, whatever the server does. */
async function connectTo(origin: string) {
  const port = Number(new URL(origin).port);
  const socket = net.connect({ port, host: '127.0.0.1', allowHalfOpen: true });
  const peer = { socket, text: '' };
  socket.on('data', (chunk) => (peer.text += chunk)).on('error', () => {});
  await once(socket, 'connect');
  return peer;
}

const BODY = JSON.stringify(request('work'));
const CALL = `POST /rpc HTTP/1.1\r\nHost: a\r\nContent-Length: ${BODY.length}\r\n\r\n${BODY}`;

it.each([
  [{ 'rpc-not-run': 'shuttingDown' }, false],
  [{}, true],
])('a client takes a 408 with the headers %j as mayHaveRun: %s', async (headers, mayHaveRun) => {
  const fetch = async () => new Response(null, { status: 408, headers });
  const client = createClient({ url: 'http://127.0.0.1/rpc', fetch });
  await expect(client.call('work')).rejects.toMatchObject({ status: 408, mayHaveRun });
});

it('lets no handler say that its call did not run', () =>
  withApp({}, async ({ server, post }) => {
    server.add('forward', (_, ctx) => ctx.setHeader('RPC-Not-Run', 'shuttingDown'));
    const { body, headers } = await post(request('forward'));
    expect([body.result, headers.has('rpc-not-run')]).toEqual([null, false]);
  }));

describe.each(httpServers)('shutdown on %s', (_, serve) => {
  it("refuses new calls, lets those in flight finish, and only then runs providers' hooks", async () => {
    const app = await startApp(serve({ providers: [Methods, Database] }));
    const inFlight = app.call('work');
    await until(() => events.length > 0);
    const closed = app.close();
    await until(async () => (await app.call('ping')).error);

    const refused = await app.post(request('work'));
    expect([refused.status, refused.body.error]).toMatchObject([
      429,
      { code: -32005, data: { reason: 'shuttingDown' } },
    ]);
    gate.resolve();
    expect((await inFlight).result).toBe('done');
    await closed;
    expect(events).toEqual(['started', 'finished', 'database closed']);
  });

  it('says that a notification did not run, so that another node gets it', () =>
    withApp({ providers: [Methods] }, async (staying) => {
      const leaving = await startApp(serve({ providers: [Methods] }));
      const inFlight = leaving.call('work');
      await until(() => events.length > 0);
      const closed = leaving.close();
      await until(async () => (await leaving.call('ping')).error);
      const nodes = [{ url: leaving.url }, { url: staying.url, priority: 1 }];
      const connect = (options = {}) => createClient({ ...options, transport: balance({ nodes }) });

      try {
        const { status, headers } = await leaving.post({ jsonrpc: '2.0', method: 'ping' });
        expect([status, headers.get('rpc-not-run')]).toEqual([408, 'shuttingDown']);
        await connect().notify('note', ['alone']);
        for (const streamBatches of [false, true]) {
          const outcomes = await connect({ streamBatches }).batch([
            ['note', ['call']],
            ['note', ['beside'], { notify: true }],
          ]);
          expect(outcomes).toMatchObject([{ status: 'fulfilled' }, { status: 'fulfilled' }]);
        }
        expect(events).toEqual(['started', 'alone', 'call', 'beside', 'call', 'beside']);
      } finally {
        gate.resolve();
        await Promise.all([inFlight, closed]);
      }
    }));

  it('tells idle connections that nothing more runs, and closes them itself', async () => {
    const app = await startApp(serve({ providers: [Methods], controllers: [Pages] }));
    const [silent, used] = [await connectTo(app.origin), await connectTo(app.origin)];
    gate.resolve();
    used.socket.write(CALL);
    await until(() => used.text.includes('done'));
    used.text = '';
    // As if these had been in transit.
    used.socket.once('data', () => used.socket.write(CALL));
    silent.socket.once('data', () => silent.socket.write('GET /page HTTP/1.1\r\nHost: a\r\n\r\n'));

    await Promise.all([app.app.close(), once(used.socket, 'end'), once(silent.socket, 'end')]);
    for (const { socket, text } of [silent, used]) {
      expect(text).toMatch(/^HTTP\/1.1 408 .*\r\nrpc-not-run: shuttingDown\r\n\r\n$/s);
      socket.destroy();
    }
    expect(events).toEqual(['started', 'finished']);
  });

  it('answers the connections that wait to be accepted', async () => {
    const app = await startApp(serve({ providers: [Methods] }));
    const connecting = Array.from({ length: 30 }, () => connectTo(app.origin));
    const closed = app.app.close();
    const peers = await Promise.all(connecting);
    for (const { socket } of peers) socket.write(CALL);
    await until(() => peers.every(({ text }) => /^HTTP\/1.1 (408|429) /.test(text)));
    for (const { socket } of peers) socket.destroy();
    await closed;
    expect(events).toEqual([]);
  });

  it('ends what outlasts shutdownTimeoutMs', async () => {
    const app = await startApp(
      serve({ providers: [Methods, Database], options: { limits: { shutdownTimeoutMs: 20 } } }),
    );
    const inFlight = app.call('work');
    await until(() => events.length > 0);
    await app.close();
    expect((await inFlight).error.code).toBe(-32005);
    expect(events).toEqual(['started', 'aborted', 'database closed']);
  });
});
