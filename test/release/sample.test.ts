import { ChildProcess, execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createClient, wsClient } from 'nestjs-jsonrpc-kit/client';
import { inNode } from '../support/in-node.js';
import { until } from '../support/wait.js';

// What `npm start` runs; `npm test` builds it first.
const root = join(__dirname, '../..');
const main = join(root, 'sample/dist/main.js');
const children: ChildProcess[] = [];

async function startSample(env: Record<string, string>) {
  const child = spawn(process.execPath, [main], { env: { ...process.env, PORT: '0', ...env } });
  children.push(child);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const curlLine = /curl (\S+) .* -d (.*)\n/;
  await until(() => curlLine.test(output) || child.exitCode !== null, 18_000);
  if (child.exitCode !== null) throw new Error(`The sample ended:\n${output}`);
  const [, url, quoted] = curlLine.exec(output)!;

  async function post(body: string, headers = {}): Promise<any> {
    headers = { 'content-type': 'application/json', ...headers };
    return (await fetch(url, { method: 'POST', headers, body })).json();
  }
  return {
    url,
    post,
    printedBody: quoted.startsWith('"') ? JSON.parse(quoted) : quoted.slice(1, -1),
    call: (method: string, params?: unknown, headers = {}) =>
      post(JSON.stringify({ jsonrpc: '2.0', method, params, id: 1 }), headers),
  };
}

const staff = { 'x-api-key': 'test-key' };
const customer = { name: 'Customer', email: 'customer@example.com' };
let sample: Awaited<ReturnType<typeof startSample>>;
const order = (...lines: unknown[]) => sample.call('orders/create', { customer, lines });

beforeAll(
  async () => void (sample = await startSample({ STAFF_KEY: 'test-key', ADMIN_KEY: 'admin-key' })),
);
afterAll(async () => {
  const running = children.filter((child) => child.exitCode === null && !child.signalCode);
  await Promise.all(running.map((child) => child.kill() && once(child, 'exit')));
});

test('listens on loopback and prints a call that works', async () => {
  expect(sample.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/rpc$/);
  expect(await sample.post(sample.printedBody)).toEqual({ jsonrpc: '2.0', result: 5, id: 1 });
});

test('refuses a PORT that is not a port', () => {
  const env = { ...process.env, PORT: 'eighty' };
  const { status, stderr } = spawnSync(process.execPath, [main], { env, encoding: 'utf8' });
  expect(stderr).toContain('PORT must be a number');
  expect(status).toBe(1);
});

test.each([
  ['math.add', [2, 3], 5],
  ['math/subtract', { subtrahend: 23, minuend: 42 }, 19],
  ['math/sum', [1, 2, 4], 7],
])('answers %s', async (method, params, result) => {
  expect(await sample.call(method, params)).toMatchObject({ result });
});

test('prices an order and finds it again', async () => {
  const { result } = await order({ sku: 'pencil', qty: 2 }, { sku: 'notebook', qty: 1 });
  expect(result).toMatchObject({ customer, totalCents: 690 });
  expect((await sample.call('orders/get', [result.id])).result).toEqual(result);
  expect((await sample.call('orders/list', [], staff)).result).toContainEqual(result);
});

test('names the path of a violation in a nested DTO', async () => {
  const { error } = await order({ sku: 'pencil', qty: 1 }, { sku: 'pencil', qty: 0 });
  expect(error).toMatchObject({
    code: -32602,
    data: { violations: [{ path: 'lines[1].qty', rule: 'min' }] },
  });
});

test('validates a plain signature', async () => {
  const { result } = await sample.call('orders/articles', { sortBy: 'price', maxCents: 450 });
  expect(result.map(({ sku }: { sku: string }) => sku)).toEqual(['pencil', 'notebook']);
  expect((await sample.call('orders/articles')).result).toHaveLength(3);
  expect((await sample.call('orders/articles', ['color'])).error).toMatchObject({
    code: -32602,
    data: { violations: [{ path: 'sortBy' }] },
  });
});

test('has an rpc-types.ts that is up to date', async () => {
  const check = ['dist/esm/cli/main.js', 'types', '--check'];
  const { stdout } = await promisify(execFile)(process.execPath, check, { cwd: root });
  expect(stdout).toContain('is up to date');
}, 60_000);

test('sells no more than its stock, which a cancelled order returns', async () => {
  const pens = { sku: 'fountain-pen', qty: 2 };
  expect((await order(pens, pens)).error).toEqual({
    code: 1001,
    message: 'Out of stock',
    data: { sku: 'fountain-pen', available: 3 },
  });
  const { id } = (await order(pens)).result;
  expect((await order(pens)).error.data.available).toBe(1);
  expect((await sample.call('orders/cancel', { id }, staff)).result).toBeNull();
  expect((await sample.call('orders/get', { id })).error.code).toBe(1002);
  expect((await order(pens)).result.totalCents).toBe(7800);
});

test.each(['orders/list', 'orders/cancel'])('keeps %s for staff', async (method) => {
  expect((await sample.call(method)).error.code).toBe(-32001);
  expect((await sample.call(method, [], { 'x-api-key': 'wrong' })).error.code).toBe(-32001);
});

test('admits nobody as staff while STAFF_KEY is not set', async () => {
  const { call } = await startSample({ STAFF_KEY: '' });
  expect((await call('orders/list', [], { 'x-api-key': '' })).error.code).toBe(-32001);
});

test('is the app that nest-rpc list finds at the root of the repository', async () => {
  const list = ['dist/esm/cli/main.js', 'list'];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, list, { cwd: root });
  expect(stderr).toBe('');
  expect(stdout).toMatch(/math\/add .* MathRpc\.add/);
  expect(stdout).toMatch(/math\/add .* tool math_add/);
  expect(stdout).toMatch(/orders\/create .* OrdersRpc\.create/);
}, 60_000);

test('keeps the stock levels to the admin endpoint and its key', async () => {
  const body = JSON.stringify({ jsonrpc: '2.0', method: 'stock/levels', id: 1 });
  const send = (key: string) =>
    fetch(sample.url.replace('/rpc', '/admin/rpc'), {
      method: 'POST',
      body,
      headers: { 'x-api-key': key },
    });
  expect((await send('test-key')).status).toBe(401);
  expect(await (await send('admin-key')).json()).toHaveProperty('result.pencil');
  expect((await sample.call('stock/levels')).error.code).toBe(-32601);
});

test('ticks over WebSocket', async () => {
  const client = createClient({ transport: wsClient({ url: sample.url.replace('http', 'ws') }) });
  expect((await client.subscribe('clock/ticks').next()).value).toMatch(/^\d{4}-.*Z$/);
  await client.close();
});

test('does what its OpenRPC document says, by @open-rpc/test-coverage', async () => {
  const document = {
    ...(await sample.call('rpc.discover')).result,
    servers: [{ name: 'sample', url: sample.url }],
  };
  // The other methods need a key, an order or a connection, which made-up params cannot give.
  const calls: any[] = await inNode(
    `const openrpcDocument = await require('@open-rpc/schema-utils-js').parseOpenRPCDocument(input);
    const only = ['math/add', 'math/subtract', 'math/sum'];
    const calls = await require('@open-rpc/test-coverage').default({ openrpcDocument, transport: 'http', reporters: ['empty'], only });
    return calls.map(({ methodName, valid, reason }) => ({ methodName, valid, reason }));`,
    document,
  );
  expect(new Set(calls.map(({ methodName }) => methodName)).size).toBe(3);
  expect(calls.filter(({ valid }) => !valid)).toEqual([]);
});
