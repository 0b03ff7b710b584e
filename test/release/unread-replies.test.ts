import { fork } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import type { RpcLimits } from 'nestjs-jsonrpc-kit';
import { WebSocket } from 'ws';

type Transport = 'tcp' | 'ws';
type Stats = { started: number; connections: number; pinnedMb: number };

// Each test boots an app, and has it write hundreds of megabytes.
jest.setTimeout(60_000);

const cleanups: (() => unknown)[] = [];
afterEach(() => cleanups.splice(0).forEach((cleanup) => cleanup()));

const calls = (method: string, count = 256) =>
  Array.from({ length: count }, (_, id) => ({ jsonrpc: '2.0', method, id }));

async function start(limits: RpcLimits = {}) {
  const child = fork(join(__dirname, 'unread-replies-app.mjs'), [JSON.stringify(limits)], {
    execArgv: ['--max-old-space-size=256', '--expose-gc', '--disable-warning=ExperimentalWarning'],
  });
  cleanups.push(() => child.kill());
  const died = once(child, 'exit').then(() => Promise.reject(new Error('The server has died')));
  died.catch(() => undefined);
  const next = async () => (await Promise.race([once(child, 'message'), died]))[0];
  const ports: Record<Transport | 'http', number> = await next();
  return {
    peer: (transport: Transport, messages: object[]) => open(transport, ports[transport], messages),
    /** Sends requests in a row on one socket, and reads nothing. */
    post(path: string, accept: string, messages: object[]) {
      const socket = net.connect(ports.http, '127.0.0.1').on('error', () => undefined);
      cleanups.push(() => socket.destroy());
      for (const body of messages.map((message) => JSON.stringify(message))) {
        const headers = `host: a\r\naccept: ${accept}\r\ncontent-type: application/json`;
        socket.write(
          `POST ${path} HTTP/1.1\r\n${headers}\r\ncontent-length: ${body.length}\r\n\r\n${body}`,
        );
      }
      return socket.pause();
    },
    url: `http://127.0.0.1:${ports.http}/rpc`,
    async statsWhen(isReached: (stats: Stats) => boolean = () => true): Promise<Stats> {
      for (;;) {
        child.send('stats');
        const stats = await next();
        if (isReached(stats)) return stats;
        // Each look collects garbage, and would leave the server no time to work.
        await pause(150);
      }
    },
  };
}

/** A peer that has sent its messages, and reads only when it is told to. */
async function open(transport: Transport, port: number, messages: object[]) {
  const replies: { id: number; size?: number; error?: unknown }[] = [];
  let onChange = () => {};
  let isClosed = false;
  // Only the two ends of a large reply are parsed, which keeps the test quick.
  const take = (parts: Buffer[]) => {
    const frame = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    const cut = Math.max(frame.length - 1000, 0);
    const { id, result, error } = JSON.parse(
      frame.toString('latin1', 0, 500) + frame.toString('latin1', 500 + cut),
    );
    replies.push({ id, size: result && result.length + cut, error });
    onChange();
  };
  const texts = messages.map((message) => JSON.stringify(message));
  let io: net.Socket | WebSocket;
  if (transport === 'ws') {
    const socket = (io = new WebSocket(`ws://127.0.0.1:${port}/rpc`, { skipUTF8Validation: true }));
    cleanups.push(() => socket.terminate());
    await once(socket, 'open');
    socket.on('message', (data: Buffer) => take([data])).pause();
    for (const text of texts) socket.send(text);
  } else {
    const socket = (io = net.connect(port, '127.0.0.1'));
    cleanups.push(() => socket.destroy());
    const parts: Buffer[] = [];
    socket.pause().on('data', (chunk: Buffer) => {
      let start = 0;
      for (let end; (end = chunk.indexOf(10, start)) >= 0; start = end + 1)
        take([...parts.splice(0), chunk.subarray(start, end)]);
      parts.push(chunk.subarray(start));
    });
    await new Promise((resolve) => socket.write(`${texts.join('\n')}\n`, resolve));
  }
  io.on('error', () => undefined);
  io.on('close', () => {
    isClosed = true;
    onChange();
  });
  return {
    io,
    /** Reads until it has so many replies in all, or the connection closes. */
    async read(count: number) {
      io.resume();
      while (replies.length < count && !isClosed)
        await new Promise<void>((resolve) => (onChange = resolve));
      io.pause();
      return replies;
    },
  };
}

function expectAll(replies: { id: number; size?: number }[], count: number) {
  const ids = replies.filter(({ size }) => size === 1e6).map(({ id }) => id);
  expect(ids.sort((a, b) => a - b)).toEqual([...Array(count).keys()]);
}

it.each([
  ['tcp', 'fresh'],
  ['ws', 'shared'],
] as const)('pins little for a %s peer that does not read its %s results', async (via, method) => {
  const server = await start();
  const peer = await server.peer(via, calls(method));
  // How many calls start before the server stops depends on how fast they arrive.
  let startedBefore = -1;
  const { pinnedMb } = await server.statsWhen(({ started, pinnedMb }) => {
    const hasStopped = started === startedBefore;
    startedBefore = started;
    return hasStopped && started > 0 && pinnedMb > 1;
  });
  expect(pinnedMb).toBeLessThan(64);
  expect((await server.statsWhen()).started).toBeLessThan(64);
  // Those that had to wait start once the peer reads.
  expect((await peer.read(64)).filter(({ size }) => size === 1e6).length).toBeGreaterThanOrEqual(
    64,
  );
});

it('serves a good peer beside many stalled ones, some with batches', async () => {
  const server = await start({ stallTimeoutMs: 500 });
  const stalled = await Promise.all(
    Array.from({ length: 24 }, (_, index) =>
      server.peer(
        index % 2 ? 'ws' : 'tcp',
        index % 3 ? calls('fresh') : Array(32).fill(calls('shared', 8)),
      ),
    ),
  );
  const good = await server.peer('ws', calls('fresh', 20));
  expectAll(await good.read(20), 20);
  expect((await server.statsWhen()).pinnedMb).toBeLessThan(256);
  const { connections } = await server.statsWhen(({ pinnedMb }) => pinnedMb < 72);
  expect(connections).toBeLessThan(stalled.length);
});

it('survives large batches from many peers at once', async () => {
  const server = await start();
  await Promise.all(Array.from({ length: 12 }, () => server.peer('tcp', [calls('shared', 24)])));
  const good = await server.peer('tcp', calls('fresh', 2));
  expectAll(await good.read(2), 2);
  const { pinnedMb } = await server.statsWhen(({ started }) => started === 12 * 24 + 2);
  expect(pinnedMb).toBeLessThan(400);
});

it('loses nothing for a slow reader whose calls had all started, after its half-close', async () => {
  const server = await start({ stallTimeoutMs: 1000 });
  const peer = await server.peer('tcp', calls('together'));
  (peer.io as net.Socket).end();
  // Each look at the server's memory is a pause in the reading.
  for (let count = 24; count < 200; count += 24) {
    await peer.read(count);
    await server.statsWhen();
  }
  expectAll(await peer.read(256), 256);
});

it.each([
  ['after the timeout', { stallTimeoutMs: 300 }],
  ['at once, far past the limit', { stallTimeoutMs: 60_000, maxUnreadBytes: 10e6 }],
])('drops a stalled peer whose calls had all started %s, with no refusal', async (_, limits) => {
  const server = await start(limits);
  const peer = await server.peer('ws', calls('together', 300));
  const { started } = await server.statsWhen(
    ({ started, connections, pinnedMb }) => started > 0 && connections === 0 && pinnedMb < 10,
  );
  const replies = await peer.read(300);
  expect([started, replies.filter(({ error }) => error)]).toEqual([256, []]);
  expect(replies.length).toBeLessThan(256);
});

it('keeps a reader beside stalled peers, when all call a method that is slow to answer', async () => {
  const server = await start();
  const reader = await server.peer('tcp', calls('slow'));
  await Promise.all([1, 2, 3, 4].map(() => server.peer('tcp', calls('slow'))));
  await reader.read(1);
  expect((await server.statsWhen()).started).toBeLessThan(512);
  expectAll(await reader.read(256), 256);
});

it('drops a peer that has never read before one that has, though less waits for it', async () => {
  const server = await start({ stallTimeoutMs: 600_000, maxUnreadBytes: 52e6 });
  const reader = await server.peer('tcp', calls('together'));
  await reader.read(16);
  await Promise.all([1, 2].map(() => server.peer('tcp', [calls('shared', 24)])));
  await server.statsWhen(({ connections, started }) => started === 256 + 48 && connections < 3);
  expectAll(await reader.read(256), 256);
});

describe('over HTTP', () => {
  const STREAM = 'text/event-stream';
  const tools = calls('tools/call').map((call) => ({ ...call, params: { name: 'fresh' } }));

  it.each([
    ['calls', '/rpc', 'application/json', calls('fresh')],
    ['tool calls', '/mcp', `application/json, ${STREAM}`, tools],
  ])('survives %s in a row that are never read, and frees them', async (_, path, accept, all) => {
    const server = await start({ stallTimeoutMs: 300 });
    server.post(path, accept, all);
    await server.statsWhen(({ started, pinnedMb }) => started === 256 && pinnedMb < 32);
  });

  it('survives streamed batches that are never read, and frees them', async () => {
    const server = await start({ stallTimeoutMs: 300 });
    for (let index = 0; index < 12; index++) server.post('/rpc', STREAM, [calls('fresh', 24)]);
    await server.statsWhen(({ started, pinnedMb }) => started === 12 * 24 && pinnedMb < 64);
  });

  it.each(['application/json', STREAM])('loses nothing for a slow reader of %s', async (accept) => {
    const server = await start({ stallTimeoutMs: 1000, maxUnreadBytes: 6e6 });
    const { body } = await fetch(server.url, {
      method: 'POST',
      headers: { accept, 'content-type': 'application/json' },
      body: JSON.stringify(calls('shared', 24)),
    });
    let bytes = 0;
    let looks = 0;
    for await (const chunk of body!) {
      bytes += chunk.length;
      for (; looks < bytes / 2e6; looks++) await server.statsWhen();
    }
    expect(bytes).toBeGreaterThan(24e6);
  });
});
