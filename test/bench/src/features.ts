// Types from source, streams over HTTP and MCP, each beside what it has to match.
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { fileURLToPath } from 'node:url';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { ROUNDS, startContender } from './contenders.js';
import { EVENTS, mcpServers, streamServers } from './feature-servers.js';
import { needWrk, prepare, takeTurns } from './load.js';
import { median, table, whole } from './report.js';
import { inProcess } from './rpc-app.js';
import { add, createOrder, order, request } from './workload.js';

const objectOf = (properties: object) => ({
  type: 'object',
  properties,
  required: Object.keys(properties),
});
const [text, number] = [{ type: 'string' }, { type: 'number' }];
const taking = (schema: object) => ({ parameters: [{ name: 'params', schema, isObject: true }] });

@RpcController('typed')
class TypedRpc {
  @RpcMethod() add(params: { a: number; b: number }) {
    return add(params);
  }
  @RpcMethod() create(params: ReturnType<typeof order>) {
    return createOrder(params);
  }
}

function secondsToGenerate() {
  const folder = fileURLToPath(new URL('generated/', import.meta.url));
  mkdirSync(`${folder}src`, { recursive: true });
  writeFileSync(`${folder}package.json`, '{ "type": "module" }');
  const compilerOptions = {
    module: 'nodenext',
    strict: true,
    experimentalDecorators: true,
    skipLibCheck: true,
  };
  writeFileSync(`${folder}tsconfig.json`, JSON.stringify({ compilerOptions }));
  for (let index = 0; index < 20; index++) {
    const methods = Array.from(
      { length: 10 },
      (_, at) =>
        `/** Finds. */ @RpcMethod() async find${at}(filter: Partial<Item>, limit = 10): Promise<Page<Item>> { return { items: [], total: limit }; }`,
    );
    writeFileSync(
      `${folder}src/service${index}.ts`,
      `import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
      interface Item { id: string; kind: 'a' | 'b'; at: Date; tags: string[]; parent?: Item }
      interface Page<T> { items: T[]; total: number }
      @RpcController('service${index}') export class Service${index} { ${methods.join('\n')} }`,
    );
  }
  const bin = fileURLToPath(new URL('../../../dist/esm/cli/main.js', import.meta.url));
  const start = performance.now();
  const output = execFileSync(process.execPath, [bin, 'types'], { cwd: folder, encoding: 'utf8' });
  const seconds = (performance.now() - start) / 1000;
  assert.match(output, /200/);
  rmSync(folder, { recursive: true });
  return seconds;
}

export async function types() {
  const lines = { type: 'array', items: objectOf({ sku: text, qty: number, price: number }) };
  const methods = {
    add: taking(objectOf({ a: number, b: number })),
    create: taking(objectOf({ customer: text, lines })),
  };
  const controllers = [{ name: 'TypedRpc', type: () => TypedRpc, methods }];
  const options = { types: { format: 1, definitions: {}, classes: {}, controllers } };
  const [typed, twin] = [await inProcess([TypedRpc], options, false), await inProcess()];
  const rows = [];
  for (const [title, names, params] of [
    ['Small call', ['typed/add', 'math/add'], { a: 2, b: 3 }],
    ['Order, 20 lines', ['typed/create', 'orders/create'], order(20)],
  ] as const) {
    const times: number[][] = [[], []];
    for (let round = 0; round < ROUNDS * 3; round++) {
      for (const [side, { server }] of [typed, twin].entries()) {
        const message = JSON.stringify(request(names[side], params));
        assert.match(await server.handle(message), /"result"/);
        const start = performance.now();
        for (let call = 0; call < 5000; call++) await server.handle(message);
        times[side].push((performance.now() - start) / 5);
      }
    }
    rows.push([title, ...times.map((each) => median(each).toFixed(2))]);
  }
  table('Microseconds for a call, in-process', ['Params', 'Typed', 'DTO'], rows);
  console.log(`\n200 methods generate in ${secondsToGenerate().toFixed(1)} s.`);
  await Promise.all([typed.app.close(), twin.app.close()]);
}

async function openStream(name: string, port: number, method: string) {
  const isOurs = name.startsWith('ours');
  const call = http.request({
    host: '127.0.0.1',
    port,
    agent: false,
    method: isOurs ? 'POST' : 'GET',
    path: isOurs ? '/rpc' : `/${method}`,
    headers: { accept: 'text/event-stream', 'content-type': 'application/json' },
  });
  const [response] = await once(
    call.end(isOurs ? JSON.stringify(request(method, [])) : undefined),
    'response',
  );
  return response as http.IncomingMessage;
}

async function eventsPerSecond(name: string, port: number) {
  const start = performance.now();
  let received = '';
  for await (const chunk of await openStream(name, port, 'flood')) received += chunk;
  const seconds = (performance.now() - start) / 1000;
  assert.strictEqual(received.split('"price"').length - 1, EVENTS, name);
  return EVENTS / seconds;
}

export async function streams() {
  const IDLE = 2000;
  const contenders = await Promise.all(Object.keys(streamServers).map(startContender));
  const rates = contenders.map((): number[] => []);
  for (let round = 0; round <= ROUNDS; round++)
    for (const [at, { name, port }] of contenders.entries())
      rates[at].push(await eventsPerSecond(name, port));
  const rows = [];
  for (const [at, { name, port, child }] of contenders.entries()) {
    const heap = async () => {
      child.send('memory');
      return (await once(child, 'message'))[0].heap;
    };
    const before = await heap();
    const open = [];
    while (open.length < IDLE) open.push((await openStream(name, port, 'idle')).resume());
    const each = ((await heap()) - before) / IDLE / 1024;
    for (const response of open) response.destroy();
    child.disconnect();
    rows.push([name, whole(median(rates[at].slice(1))), `${each.toFixed(1)} KiB`]);
  }
  table('Server-sent events', ['Server', 'Events per second', 'Heap for each idle stream'], rows);
}

export async function mcp() {
  needWrk();
  const version = '2026-07-28';
  const _meta = {
    'io.modelcontextprotocol/protocolVersion': version,
    'io.modelcontextprotocol/clientCapabilities': {},
  };
  const contenders = await Promise.all(Object.keys(mcpServers).map(startContender));
  const cells = [];
  for (const { name, port } of contenders) {
    const run = await prepare(name, {
      url: `http://127.0.0.1:${port}/mcp`,
      body: request('tools/call', { name: 'math_add', arguments: { a: 2, b: 3 }, _meta }),
      headers: {
        accept: 'application/json, text/event-stream',
        'mcp-protocol-version': version,
        'mcp-method': 'tools/call',
        'mcp-name': 'math_add',
      },
      calls: 1,
      check: ({ result }) => assert.deepStrictEqual(result.structuredContent, { sum: 5 }),
    });
    cells.push({ name, column: 0, run });
  }
  const rate = takeTurns(cells);
  for (const { child } of contenders) child.disconnect();
  const peer = rate(contenders[0].name, 0);
  table(
    'tools/call',
    ['Server', 'Calls per second', 'Ratio'],
    contenders.map(({ name }) => [name, whole(rate(name, 0)), (rate(name, 0) / peer).toFixed(1)]),
  );
}
