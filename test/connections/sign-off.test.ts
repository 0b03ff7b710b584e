import { once } from 'node:events';
import { createClient, wsClient } from 'nestjs-jsonrpc-kit/client';
import { tcpClient, tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { portOf, startApp } from '../support/app';
import { openTcp, openWs } from '../support/raw-connection';
import { until } from '../support/wait';
import { Methods, seen } from './methods';

const providers = [Methods];

it('a shutdown sends a WebSocket no message, only a close frame with a reason', async () => {
  const app = await startApp({ providers, options: { transports: [wsServer()] } });
  const raw = await openWs(app.url);
  const [[code, reason]] = await Promise.all([once(raw.socket, 'close'), app.close()]);
  expect([code, String(reason), raw.texts]).toEqual([
    1001,
    'Shutting down; unanswered calls did not run',
    [],
  ]);
});

it('a shutdown ends a TCP connection with a refusal, which is no call for the hooks', async () => {
  const transport = tcpServer({ port: 0 });
  const onError = jest.fn();
  const app = await startApp({
    providers,
    options: { transports: [transport], hooks: { onError } },
  });
  const raw = await openTcp(portOf(transport));
  await raw.call('count');
  await app.close();
  expect(await raw.next()).toMatchObject({
    id: null,
    error: { code: -32005, data: { reason: 'shuttingDown' } },
  });
  expect(onError).not.toHaveBeenCalled();
});

it.each([
  ['ws', wsServer, (port: number) => wsClient({ url: `ws://127.0.0.1:${port}` })],
  ['tcp', tcpServer, (port: number) => tcpClient({ port })],
])('a call that a shutdown cuts off never passes for not run: %s', async (_, serve, connect) => {
  const transport = serve({ port: 0 });
  const options = { transports: [transport], limits: { shutdownTimeoutMs: 0 } };
  const app = await startApp({ providers, options });
  const client = createClient({ transport: connect(portOf(transport)) });
  const failure = client.call('hold').catch((error) => error);
  await until(() => seen.signals.length > 0);
  await app.close();
  expect(await failure).toMatchObject({ code: -32005, data: { started: true } });
  await client.close();
});
