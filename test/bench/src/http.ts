// Calls per second over HTTP, with validation and no guard.
import assert from 'node:assert';
import { isWanted, startContender } from './contenders.js';
import { httpServers } from './http-servers.js';
import { needWrk, prepare, takeTurns, type Load } from './load.js';
import { table, whole } from './report.js';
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
const comparisons: [ours: string, against: string[]][] = [
  ['ours, httpServer()', PEERS],
  ['ours, httpServer()', ['json-rpc-2.0 with zod, deferred writes']],
  ['ours, Fastify', PEERS],
  ['ours, Fastify', ['REST, Fastify']],
  ['ours, Express', ['REST, Express']],
];

function loadOf(name: string, port: number, workload: (typeof workloads)[number]): Load {
  const { method, params, result, calls } = workload;
  const isRest = name.startsWith('REST');
  const each = (make: (id: number) => unknown) =>
    calls === 1 ? make(1) : Array.from({ length: calls }, (_, id) => make(id));
  return {
    url: `http://127.0.0.1:${port}/${isRest ? method : 'rpc'}`,
    body: isRest ? params : each((id) => request(method, params, id)),
    calls,
    check: (reply) =>
      assert.deepStrictEqual(
        reply,
        isRest ? result : each((id) => ({ jsonrpc: '2.0', result, id })),
      ),
  };
}

export async function http() {
  needWrk();
  const contenders = await Promise.all(
    Object.keys(httpServers).filter(isWanted).map(startContender),
  );
  const cells = [];
  for (const { name, port } of contenders) {
    for (const [column, workload] of workloads.entries()) {
      if (workload.calls === 1 || !name.startsWith('REST'))
        cells.push({ name, column, run: await prepare(name, loadOf(name, port, workload)) });
    }
  }
  const rate = takeTurns(cells);
  for (const { child } of contenders) child.disconnect();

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
    'Ratios',
    ['Server', 'Against', ...titles],
    comparisons
      .filter(([ours, against]) => [ours, ...against].every(isWanted))
      .map(([ours, against]) => [
        ours,
        against === PEERS ? 'the faster peer' : against[0],
        ...titles.map((_, column) => {
          const ratio = rate(ours, column) / Math.max(...against.map((name) => rate(name, column)));
          return ratio ? ratio.toFixed(2) : '';
        }),
      ]),
  );
}
