import jayson from 'jayson/promise';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { join } from 'node:path';
import { tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { Client } from 'rpc-websockets';
import { createClient, webSocket } from 'viem';
import {
  CancellationTokenSource,
  createMessageConnection,
  MessageConnection,
  StreamMessageReader,
  StreamMessageWriter,
} from 'vscode-jsonrpc/node';
import { portOf, useApp } from '../support/app';
import { until } from '../support/wait';
import { Methods, seen } from './methods';

const lsp = tcpServer({ port: 0, framing: 'content-length' });
const concatenated = tcpServer({ port: 0, framing: 'concatenated' });
const app = useApp({
  providers: [Methods],
  options: { transports: [lsp, concatenated, wsServer()], subscriptionStyle: 'ethereum' },
});
afterEach(() => seen.gate.resolve());

async function callAndCancel(connection: MessageConnection) {
  connection.listen();
  expect(await connection.sendRequest('echo', { text: 'é😀' })).toEqual({ text: 'é😀' });
  const source = new CancellationTokenSource();
  const held = connection.sendRequest('hold', source.token);
  source.cancel();
  await expect(held).rejects.toMatchObject({ code: -32800 });
}

it('vscode-jsonrpc over TCP, in both directions and with cancel', async () => {
  const socket = net.connect(portOf(lsp), '127.0.0.1');
  const connection = createMessageConnection(
    new StreamMessageReader(socket),
    new StreamMessageWriter(socket),
  );
  connection.onRequest('add', (a: number, b: number) => a + b);
  await callAndCancel(connection);
  expect(await connection.sendRequest('ask', 'add')).toBe(5);
  connection.dispose();
  socket.destroy();
});

it('vscode-jsonrpc over stdio, with cancel, and with all logs on stderr', async () => {
  const child = spawn(process.execPath, [join(__dirname, 'stdio-app.mjs'), 'content-length']);
  const stderr = child.stderr.toArray();
  await callAndCancel(
    createMessageConnection(
      new StreamMessageReader(child.stdout),
      new StreamMessageWriter(child.stdin),
    ),
  ).finally(() => child.stdin.end());
  expect(await once(child, 'exit')).toEqual([0, null]);
  expect((await stderr).join('')).toMatch(/\[Nest\].*a log line/s);
});

it("jayson's TCP client", async () => {
  const client = jayson.Client.tcp({ port: portOf(concatenated), host: '127.0.0.1' });
  expect(await client.request('echo', ['}{'])).toMatchObject({ result: ['}{'] });
  expect(
    await client.request([
      client.request('count', [], 1, false),
      client.request('nope', [], 2, false),
    ] as any),
  ).toMatchObject([{ result: 1 }, { error: { code: -32601 } }]);
});

it('rpc-websockets', async () => {
  const client = new Client(app.url.replace('http', 'ws'), { reconnect: false });
  await new Promise((resolve) => client.once('open', resolve));
  expect(await client.call('echo', [1])).toEqual([1]);
  await expect(client.call('nope')).rejects.toMatchObject({ code: -32601 });
  client.close();
});

it("viem's WebSocket subscriptions", async () => {
  const { transport } = createClient({
    transport: webSocket(app.url.replace('http', 'ws'), { keepAlive: false, reconnect: false }),
  });
  const heads: unknown[] = [];
  const { unsubscribe } = await transport.subscribe({
    params: ['newHeads'],
    onData: ({ result }) => heads.push(result),
  });
  seen.feed.next({ number: '0x1' });
  await until(() => heads.length > 0);
  expect([heads, (await unsubscribe()).result, seen.released]).toEqual([
    [{ number: '0x1' }],
    true,
    1,
  ]);
  (await transport.getRpcClient()).close();
});
