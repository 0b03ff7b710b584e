// Time and memory at one tenth of a limit and just under it.
import assert from 'node:assert';
import { GCProfiler } from 'node:v8';
import { heapUsed, median, table } from './report.js';
import { inProcess } from './rpc-app.js';
import { order, request } from './workload.js';

const list = (items: string, count: number) =>
  `{"jsonrpc":"2.0","method":"count","params":[${Array(count).fill(items)}],"id":1}`;
const wide = (count: number) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`k${index}`, 1]));

const cases: [name: string, message: (scale: number) => unknown, expected: RegExp][] = [
  ['Valid order lines', (scale) => request('orders/create', order(13_000 * scale)), /"total"/],
  ['Invalid order lines', (scale) => request('orders/create', order(13_000 * scale, 0)), /-32602/],
  ['Unknown keys in a DTO', (scale) => request('math/add', wide(40_000 * scale)), /-32602/],
  ['Integers past 2^53', (scale) => list('18446744073709551615', 24_000 * scale), /"result"/],
  ['Broken JSON, at its end', (scale) => list('{"a":1}', 64_000 * scale).slice(0, -1), /-32700/],
  [
    'A batch',
    (scale) =>
      Array.from({ length: 100 * scale }, (_, id) => request('orders/create', order(20), id)),
    /"total"/,
  ],
];

export async function scaling() {
  const { app, server } = await inProcess();

  async function measure(body: Buffer, expected: RegExp) {
    const before = heapUsed();
    const profiler = new GCProfiler();
    profiler.start();
    const start = performance.now();
    const reply = await server.handle(body);
    const ms = performance.now() - start;
    const after = process.memoryUsage().heapUsed;
    // What collections freed on the way was allocated too.
    const freed = profiler
      .stop()
      .statistics.reduce(
        (sum, gc) =>
          sum + gc.beforeGC.heapStatistics.usedHeapSize - gc.afterGC.heapStatistics.usedHeapSize,
        0,
      );
    assert.match(reply!, expected);
    return { ms, mb: (after - before + freed) / 2 ** 20 };
  }

  const rows = [];
  for (const [name, message, expected] of cases) {
    const sizes = [message(10), message(1)].map((value) => ({
      body: Buffer.from(typeof value === 'string' ? value : JSON.stringify(value)),
      runs: [] as { ms: number; mb: number }[],
    }));
    // The sizes take turns, so that both run on equally warm code.
    for (let run = 0; run < 9; run++)
      for (const { body, runs } of sizes) runs.push(await measure(body, expected));
    const [large, small] = sizes.map(({ body, runs }) => ({
      size: body.length / 2 ** 20,
      ms: median(runs.map(({ ms }) => ms)),
      mb: median(runs.map(({ mb }) => mb)),
    }));
    rows.push([
      name,
      ...[large.size, small.ms, large.ms, small.mb, large.mb].map((value) => value.toFixed(1)),
    ]);
  }
  table(
    'Scaling',
    ['Message', 'MiB at 10x', 'ms at 1x', 'ms at 10x', 'MiB allocated at 1x', 'at 10x'],
    rows,
  );
  await app.close();
}
