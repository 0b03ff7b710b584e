import { getEventListeners } from 'node:events';
import { RpcController, RpcMethod, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { balance, createClient, httpClient, wsClient } from 'nestjs-jsonrpc-kit/client';
import { tcpClient, tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { NEVER } from 'rxjs';
import { portOf, useApp } from '../support/app';
import { deferred, until } from '../support/wait';

let gate = deferred();
let arrived = 0;

@RpcController()
class Methods {
  @RpcMethod() hold() {
    arrived++;
    return gate.promise;
  }

  @RpcSubscription() silent() {
    arrived++;
    return NEVER;
  }
}

const [ws, tcp] = [wsServer({ port: 0 }), tcpServer({ port: 0 })];
const app = useApp({ providers: [Methods], options: { transports: [ws, tcp] } });
const many = <T>(make: () => T) => Array.from({ length: 12 }, make);

/** Twelve waits on a signal take one listener, all end with it, and leave none behind. */
async function check(start: (signal: AbortSignal) => Promise<PromiseSettledResult<unknown>[]>) {
  [gate, arrived] = [deferred(), 0];
  const controller = new AbortController();
  const outcomes = start(controller.signal);
  await until(() => arrived > 0);
  const during = getEventListeners(controller.signal, 'abort').length;
  controller.abort();
  const statuses = (await outcomes).map(({ status }) => status);
  gate.resolve();
  expect([during, statuses]).toEqual([1, many(() => 'rejected')]);
  expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
}

it.each([
  ['HTTP', () => httpClient({ url: app.url })],
  ['balance()', () => balance({ nodes: [app.url] })],
  ['WebSocket', () => wsClient({ url: `ws://127.0.0.1:${portOf(ws)}` })],
  ['TCP', () => tcpClient({ port: portOf(tcp) })],
])('a batch shares a listener over %s', async (_, transport) => {
  const client = createClient({ transport: transport() });
  await check((signal) =>
    client.batch(
      many((): [string] => ['hold']),
      { signal },
    ),
  );
  await client.close();
});

it('subscriptions share a listener', async () => {
  const client = createClient({ transport: tcpClient({ port: portOf(tcp) }) });
  await check((signal) =>
    Promise.allSettled(
      many(() => client.subscribe('silent', [], { signal })[Symbol.asyncIterator]().next()),
    ),
  );
  await client.close();
});

it('in-process calls share a listener', () =>
  check((signal) => Promise.allSettled(many(() => app.server.call('hold', [], { signal })))));

it('a signal still aborts after its earlier calls have ended', async () => {
  const controller = new AbortController();
  const { signal } = controller;
  gate.resolve();
  await app.server.call('hold', [], { signal });
  expect(getEventListeners(signal, 'abort')).toEqual([]);
  gate = deferred();
  const held = app.server.call('hold', [], { signal });
  controller.abort();
  await expect(held).rejects.toMatchObject({ code: -32800 });
  gate.resolve();
});
