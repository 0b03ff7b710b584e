// Load over HTTP, from wrk on the second core.
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { ROUNDS } from './contenders.js';
import { median } from './report.js';

/** One request to repeat. `check` throws on a wrong reply. */
export interface Load {
  url: string;
  body: unknown;
  headers?: Record<string, string>;
  calls: number;
  check(reply: any): void;
}

export function needWrk() {
  try {
    execFileSync('which', ['wrk', 'taskset']);
  } catch {
    throw new Error('This needs wrk and taskset. Install them: apt-get install wrk util-linux');
  }
}

/** Checks one reply by its meaning, and returns the function that holds all others to its bytes. */
export async function prepare(name: string, { url, body, headers = {}, calls, check }: Load) {
  const BODY = JSON.stringify(body);
  const response = await fetch(url, {
    method: 'POST',
    body: BODY,
    headers: { 'content-type': 'application/json', ...headers },
  });
  const EXPECTED = await response.text();
  try {
    check(JSON.parse(EXPECTED));
  } catch (cause) {
    throw new Error(`${name} answered ${EXPECTED.slice(0, 300)}`, { cause });
  }

  const script = fileURLToPath(new URL('../check.lua', import.meta.url));
  const flags = Object.entries(headers).flatMap(([key, value]) => ['-H', `${key}: ${value}`]);
  return () => {
    const wrk = ['-c', '1', 'wrk', '-t1', '-c32', '-d1s', ...flags, '-s', script, url];
    const output = execFileSync('taskset', wrk, {
      env: { ...process.env, BODY, EXPECTED, STATUS: String(response.status) },
      encoding: 'utf8',
    });
    const [requests, microseconds, failed] = /RESULT (.*)/.exec(output)![1].split(' ').map(Number);
    assert.strictEqual(failed, 0, `${name} gave wrong replies`);
    return (requests * calls * 1e6) / microseconds;
  };
}

/** Runs the cells in turns, so that a slow minute hits them all. Gives each one's median rate. */
export function takeTurns(cells: { name: string; column: number; run: () => number }[]) {
  const rates = cells.map((): number[] => []);
  // The first round warms the code up.
  for (const { run } of cells) run();
  for (let round = 0; round < ROUNDS; round++)
    for (const [index, { run }] of cells.entries()) rates[index].push(run());
  return (name: string, column: number) =>
    median(rates[cells.findIndex((cell) => cell.name === name && cell.column === column)] ?? []);
}
