// Each contender of the connections benchmark: its server, and its own client.
import { once } from 'node:events';
import net from 'node:net';
import { createClient, wsClient } from 'nestjs-jsonrpc-kit/client';
import { tcpClient, tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { Client, Server } from 'rpc-websockets';
import {
  createMessageConnection,
  StreamMessageReader,
  StreamMessageWriter,
} from 'vscode-jsonrpc/node';
import { inProcess } from './rpc-app.js';
import { withZod } from './workload.js';

async function ours(transport: any) {
  await inProcess([], { transports: [transport] });
  return transport.address().port;
}

function vscode(socket: net.Socket) {
  const connection = createMessageConnection(
    new StreamMessageReader(socket.setNoDelay()),
    new StreamMessageWriter(socket),
  );
  connection.listen();
  return connection;
}

export const socketServers: Record<string, () => Promise<number>> = {
  'ours, WebSocket': () => ours(wsServer({ port: 0 })),
  async 'rpc-websockets with zod'() {
    const server = new Server({ port: 0, host: '127.0.0.1' });
    server.register('math/add', withZod['math/add']);
    await new Promise((resolve) => server.once('listening', resolve));
    return (server.wss.address() as any).port;
  },
  'ours, TCP': () => ours(tcpServer({ port: 0, framing: 'content-length' })),
  async 'vscode-jsonrpc with zod'() {
    const server = net.createServer((socket) =>
      vscode(socket.on('error', () => {})).onRequest('math/add', withZod['math/add']),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return (server.address() as any).port;
  },
};

type Call = (method: string, params: object) => Promise<unknown>;

export const socketClients: Record<string, (port: number) => Promise<Call>> = {
  'ours, WebSocket': async (port) =>
    createClient({ transport: wsClient({ url: `ws://127.0.0.1:${port}` }) }).call,
  async 'rpc-websockets with zod'(port) {
    const client = new Client(`ws://127.0.0.1:${port}`, { reconnect: false });
    await new Promise((resolve) => client.once('open', resolve));
    return (method, params) => client.call(method, params);
  },
  'ours, TCP': async (port) =>
    createClient({ transport: tcpClient({ port, framing: 'content-length' }) }).call,
  async 'vscode-jsonrpc with zod'(port) {
    const connection = vscode(net.connect(port, '127.0.0.1'));
    return (method, params) => connection.sendRequest(method, params);
  },
};
