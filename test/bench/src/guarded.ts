// Calls per second as real apps run: behind a guard, timed, validated, and with results stripped.
import assert from 'node:assert';
import { isWanted, startContender } from './contenders.js';
import { guardedServers } from './guarded-peers.js';
import { entities, TOKEN } from './guarded-workload.js';
import { needWrk, prepare, takeTurns, type Load } from './load.js';
import { table, whole } from './report.js';
import { request } from './workload.js';

const PEER = 'json-rpc-2.0';
const small = { method: 'math/add', params: { a: 2, b: 3 }, result: 5 };
const workloads = [
  { title: 'Small call', calls: 1, ...small },
  { title: 'Batch of 50', calls: 50, ...small },
  {
    title: '100 entities',
    calls: 1,
    method: 'users/list',
    params: { limit: 100 },
    result: entities.map(({ passwordHash, ...shown }) => shown),
  },
];

/** A workload in a contender's own wire format. None where it has no such thing. */
function loadOf(
  name: string,
  base: string,
  workload: (typeof workloads)[number],
): Load | undefined {
  const { method, params, result, calls } = workload;
  const headers = { authorization: TOKEN };
  const many = <T>(make: (index: number) => T) =>
    Array.from({ length: calls }, (_, at) => make(at));
  const load = (path: string, body: unknown, resultOf: (reply: any) => unknown): Load => ({
    url: `${base}/${path}`,
    body,
    headers,
    calls,
    check: (reply) =>
      assert.deepStrictEqual(
        (calls > 1 ? reply : [reply]).map(resultOf),
        many(() => result),
      ),
  });

  if (name === 'tRPC') {
    const path = many(() => method.replace('/', '.')).join();
    const data = (reply: any) => reply.result.data;
    if (calls === 1) return load(path, params, data);
    return load(`${path}?batch=1`, { ...many(() => params) }, data);
  }
  if (name === 'oRPC') {
    if (calls === 1) return load(method, { json: params }, (reply) => reply.json);
    const items = many(() => ({ url: `${base}/${method}`, body: { json: params } }));
    const batch = load('__batch__', items, (reply) => reply.body.json);
    return { ...batch, headers: { ...headers, 'x-orpc-batch': 'buffered' } };
  }
  if (name.startsWith('REST') && method !== small.method) return undefined;
  if (name.startsWith('REST') || name.startsWith('Nestia'))
    return calls === 1 ? load(method, params, (reply) => reply) : undefined;
  const messages = many((id) => request(method, params, id));
  return load('rpc', calls > 1 ? messages : messages[0], (reply) => reply.result);
}

export async function guarded() {
  needWrk();
  const names = Object.keys(guardedServers).filter((name) => name === PEER || isWanted(name));
  const contenders = await Promise.all(names.map(startContender));
  const cells = [];
  for (const { name, port } of contenders) {
    for (const [column, workload] of workloads.entries()) {
      const load = loadOf(name, `http://127.0.0.1:${port}`, workload);
      if (!load) continue;
      const refused = await fetch(load.url, {
        method: 'POST',
        body: JSON.stringify(load.body),
        headers: { 'content-type': 'application/json', ...load.headers, authorization: 'nobody' },
      });
      assert.match(await refused.text(), /forbidden/i, `${name} has no guard`);
      cells.push({ name, column, run: await prepare(name, load) });
    }
  }
  const rate = takeTurns(cells);
  for (const { child } of contenders) child.disconnect();

  const cell = (name: string, column: number) => {
    const own = rate(name, column);
    return own ? `${whole(own)} (${(own / rate(PEER, column)).toFixed(2)})` : '';
  };
  table(
    `Guarded calls per second, and the ratio to ${PEER}`,
    ['Server', ...workloads.map(({ title }) => title)],
    names.map((name) => [name, ...workloads.map((_, column) => cell(name, column))]),
  );
}
