// Calls per second on one connection, and the server's memory under idle and stuck peers.
import assert from 'node:assert';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { ROUNDS, startContender } from './contenders.js';
import { median, table, whole } from './report.js';
import { socketClients } from './socket-peers.js';
import { request } from './workload.js';

async function callsPerSecond(call: (method: string, params: object) => Promise<unknown>) {
  const start = performance.now();
  let count = 0;
  const lane = async () => {
    for (; performance.now() - start < 1000; count++)
      assert.ok((await call('math/add', { a: 2, b: 3 })) === 5);
  };
  await Promise.all(Array.from({ length: 32 }, lane));
  return (count * 1000) / (performance.now() - start);
}

async function speed() {
  const contenders = await Promise.all(Object.keys(socketClients).map(startContender));
  const cells = await Promise.all(
    contenders.map(async ({ name, port }) => ({
      name,
      call: await socketClients[name](port),
      rates: [],
    })),
  );
  for (let round = -1; round < ROUNDS; round++)
    for (const cell of cells) cell.rates[round] = await callsPerSecond(cell.call);
  for (const { child } of contenders) child.disconnect();
  const rates = cells.map((cell) => median(cell.rates));
  const ratio = (index: number) => (rates[index] / rates[index + 1]).toFixed(2);
  table(
    'Calls per second on a connection',
    ['Server and client', '`math/add`', 'Ratio to the next'],
    cells.map(({ name }, index) => [
      name,
      whole(rates[index]),
      [ratio(0), '', ratio(2), ''][index],
    ]),
  );
}

async function memory() {
  const { child, port } = await startContender('ours, WebSocket');
  const usage = async () => (child.send('memory'), (await once(child, 'message'))[0]);
  const open = async () => {
    const socket = new WebSocket(`ws://127.0.0.1:${port}`).on('error', () => {});
    await once(socket, 'open');
    return socket;
  };
  const rows = [];
  for (const method of ['pulled', 'pushed']) {
    const socket = await open();
    socket.send(JSON.stringify(request(method, [])));
    socket.pause();
    const heaps = [];
    for (const seconds of [2, 4])
      heaps.push((await sleep(seconds * 1000).then(usage)).heap / 2 ** 20);
    rows.push([
      `Heap after 2 s and 6 s of a subscriber that never reads ${method} events`,
      heaps.map((heap) => `${heap.toFixed(1)} MiB`).join(', '),
    ]);
    socket.terminate();
  }
  await sleep(200);
  const before = await usage();
  for (let group = 0; group < 50; group++) await Promise.all(Array.from({ length: 100 }, open));
  const after = await usage();
  const each = (key: string) => `${((after[key] - before[key]) / 5000 / 1024).toFixed(1)} KiB`;
  table(
    'Memory of the server',
    ['Measure', 'Value'],
    [...rows, ['Heap for each of 5,000 idle WebSockets', each('heap')]],
  );
  child.disconnect();
}

export async function connections() {
  await speed();
  await memory();
}
