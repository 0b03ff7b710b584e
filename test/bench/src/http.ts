// Calls per second over HTTP. Contenders take turns, so that a slow minute hits them all.
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { isWanted, ROUNDS, startContender } from './contenders.js';
import { httpServers } from './http-servers.js';
import { median, table, whole } from './report.js';
import { order, request } from './workload.js';

const small = { method: 'math/add', params: { a: 2, b: 3 }, result: 5 };
const workloads = [
  { title: '`math/add`', calls: 1, ...small },
  {
    title: 'Order, 20 lines',
    calls: 1,
    method: 'orders/create',
    params: order(20),
    result: { total: 380 },
  },
  { title: 'Batch of 50', calls: 50, ...small },
];

const PEERS = ['jayson with zod', 'json-rpc-2.0 with zod'];
const targets: [ours: string, against: string[], least: (number | undefined)[]][] = [
  ['ours, httpServer()', PEERS, [1, 1, 1]],
  [
    'ours, httpServer()',
    ['json-rpc-2.0 with zod, deferred writes'],
    [undefined, undefined, undefined],
  ],
  ['ours, Fastify', PEERS, [0.85, 0.85, 0.85]],
  ['ours, Fastify', ['REST, Fastify'], [2, 3.5]],
  ['ours, Express', ['REST, Express'], [1.5, 2.3]],
  ['ours, Fastify, enhancers', ['REST, Fastify, enhancers'], [1.5, 1.5]],
  ['ours, Express, enhancers', ['REST, Express, enhancers'], [1.5, 1.5]],
  ['ours, Fastify, ValidationPipe', ['REST, Fastify'], [undefined, undefined]],
  ['ours, Express, ValidationPipe', ['REST, Express'], [undefined, undefined]],
];

/** Checks one reply by its meaning, and returns the function that holds all others to its bytes. */
async function prepare(
  name: string,
  port: number,
  { method, params, result, calls }: (typeof workloads)[number],
) {
  const isRest = name.startsWith('REST');
  const each = (make: (id: number) => unknown) =>
    calls === 1 ? make(1) : Array.from({ length: calls }, (_, id) => make(id));
  const url = `http://127.0.0.1:${port}/${isRest ? method : 'rpc'}`;
  const BODY = JSON.stringify(isRest ? params : each((id) => request(method, params, id)));
  const EXPECTED = await (
    await fetch(url, {
      method: 'POST',
      body: BODY,
      headers: { 'content-type': 'application/json' },
    })
  ).text();
  assert.deepStrictEqual(
    JSON.parse(EXPECTED),
    isRest ? result : each((id) => ({ jsonrpc: '2.0', result, id })),
    name,
  );

  const script = fileURLToPath(new URL('../check.lua', import.meta.url));
  return () => {
    const wrk = ['-c', '1', 'wrk', '-t1', '-c32', '-d1s', '-s', script, url];
    const output = execFileSync('taskset', wrk, {
      env: { ...process.env, BODY, EXPECTED },
      encoding: 'utf8',
    });
    const [requests, microseconds, failed] = /RESULT (.*)/.exec(output)![1].split(' ').map(Number);
    assert.strictEqual(failed, 0, `${name} gave wrong replies`);
    return (requests * calls * 1e6) / microseconds;
  };
}

export async function http() {
  try {
    execFileSync('which', ['wrk', 'taskset']);
  } catch {
    throw new Error('This needs wrk and taskset. Install them: apt-get install wrk util-linux');
  }
  const contenders = await Promise.all(
    Object.keys(httpServers).filter(isWanted).map(startContender),
  );
  const cells = [];
  for (const { name, port } of contenders) {
    for (const [column, workload] of workloads.entries()) {
      if (workload.calls === 1 || !name.startsWith('REST'))
        cells.push({ name, column, run: await prepare(name, port, workload), rates: [] });
    }
  }
  // The first round warms the code up.
  for (let round = -1; round < ROUNDS; round++)
    for (const cell of cells) cell.rates[round] = cell.run();
  for (const { child } of contenders) child.disconnect();

  const rate = (name: string, column: number) =>
    median(cells.find((cell) => cell.name === name && cell.column === column)?.rates ?? []);
  const titles = workloads.map(({ title }) => title);
  table(
    'Calls per second',
    ['Server', ...titles],
    contenders.map(({ name }) => [
      name,
      ...titles.map((_, column) => (rate(name, column) ? whole(rate(name, column)) : '')),
    ]),
  );
  table(
    'Ratios, and their targets',
    ['Server', 'Against', ...titles],
    targets
      .filter(([ours, against]) => [ours, ...against].every(isWanted))
      .map(([ours, against, least]) => [
        ours,
        against === PEERS ? 'the faster peer' : against[0],
        ...titles.map((_, column) => {
          const ratio = rate(ours, column) / Math.max(...against.map((name) => rate(name, column)));
          const target = least[column]
            ? ` (${least[column]}${ratio < least[column] ? ', missed' : ''})`
            : '';
          return column < least.length ? ratio.toFixed(2) + target : '';
        }),
      ]),
  );
}
