import assert from 'node:assert/strict';
import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { test } from 'node:test';
import { platforms, withApp } from './support.js';
import { Body, Controller, Post } from '@nestjs/common';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { httpServer } from 'nestjs-jsonrpc-kit/http';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import WebSocket from 'ws';

@Controller()
@RpcController()
class Echo {
  @Post('echo') rest(@Body() body: unknown) {
    return body;
  }
  @RpcMethod() echo(text: string) {
    return text;
  }
}

const message = { jsonrpc: '2.0', method: 'echo', params: ['hi'], id: 1 };
const answer = { jsonrpc: '2.0', result: 'hi', id: 1 };
const urlOf = (listener) => `http://127.0.0.1:${(listener.address() as AddressInfo).port}/rpc`;

/** Posts the message in each framing, over one kept-alive connection, and checks each reply. */
async function offer(url: string, upgrade: string, status: number, expected?: unknown) {
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  const body = JSON.stringify(message);
  const framings = [
    { 'content-length': body.length },
    { 'transfer-encoding': 'chunked' },
    // The body then comes after the server has seen the headers.
    { 'content-length': body.length, expect: '100-continue' },
  ];
  const sockets = new Set();
  try {
    for (const framing of framings) {
      const request = http.request(url, {
        agent,
        method: 'POST',
        signal: AbortSignal.timeout(10_000),
        headers: {
          connection: 'Upgrade, HTTP2-Settings',
          upgrade,
          'http2-settings': '',
          'content-type': 'application/json',
          ...framing,
        },
      });
      if (framing.expect) request.on('continue', () => request.end(body));
      else request.end(body);
      const [response] = await once(request, 'response');
      sockets.add(response.socket);
      const text = Buffer.concat(await response.toArray()).toString();
      assert.deepEqual([response.statusCode, text && JSON.parse(text)], [status, expected ?? '']);
    }
    assert.equal(sockets.size, 1);
  } finally {
    agent.destroy();
  }
}

async function callOverWebSocket(url: string) {
  const socket = new WebSocket(url.replace('http', 'ws'));
  await once(socket, 'open');
  socket.send(JSON.stringify(message));
  const [data] = await once(socket, 'message');
  socket.terminate();
  assert.deepEqual(JSON.parse(data), answer);
}

for (const platform of platforms) {
  test(`a POST that offers an upgrade is answered beside wsServer() on ${platform}`, () => {
    const options = { transports: [wsServer(), wsServer({ path: '/second' })] };
    return withApp({ platform, options, controllers: [Echo] }, async (origin) => {
      await offer(`${origin}/rpc`, 'h2c', 200, answer);
      await offer(`${origin}/echo`, 'h2c', 201, message);
      await offer(`${origin}/echo`, 'websocket', 201, message);
      await callOverWebSocket(`${origin}/rpc`);
      await callOverWebSocket(`${origin}/second`);
    });
  });
}

test('a POST that offers h2c is answered on the ports of httpServer() and wsServer()', () => {
  const transports = [httpServer({ port: 0 }), wsServer({ port: 0 })];
  return withApp({ options: { transports }, controllers: [Echo] }, async () => {
    await offer(urlOf(transports[0]), 'h2c', 200, answer);
    await offer(urlOf(transports[1]), 'h2c', 426);
    await callOverWebSocket(urlOf(transports[1]));
  });
});
