import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RpcController, RpcError, RpcMethod } from 'nestjs-jsonrpc-kit';
import { useApp } from '../support/app';
import { nestRpc, useProjects } from '../support/cli';
import { createServer } from 'node:http';
import { once } from 'node:events';

const text = 'a\0\t\r\x1b[2J\x7f\x85\x9b\\\u061c\u200f\u202e\u2066\u2028\u2029 é👩‍💻z';
const RAW = /(?!\n)[\p{Cc}\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069\u2028\u2029]/u;

const document = {
  openrpc: '1.3.2',
  info: { title: text, version: '1', description: text },
  methods: [
    {
      name: text,
      description: text,
      params: [{ name: text, required: true, schema: { enum: [text] } }],
      result: { name: 'result', schema: {} },
    },
  ],
};

@RpcController()
class Methods {
  @RpcMethod() get() {
    return { [text]: text };
  }
  @RpcMethod() fail() {
    throw new RpcError(1, text, text);
  }
}

const app = useApp({ providers: [Methods] });
const folder = useProjects()({ 'api.json': document, 'none.json': { ...document, methods: [] } });

async function run(...args: string[]) {
  const output = await nestRpc(folder, ...args);
  expect(output.stdout + output.stderr).not.toMatch(RAW);
  return output;
}
const docs = async (format: string) => (await run('docs', 'api.json', '--format', format)).stdout;

it('call prints JSON of the same value', async () => {
  const { stdout } = await run('call', app.url, 'get');
  expect(JSON.parse(stdout)).toEqual({ [text]: text });
  expect(stdout).toContain('é👩‍💻z');
});

it('list escapes its table and its JSON', async () => {
  const server = createServer(async (request, response) => {
    const { id } = JSON.parse(Buffer.concat(await request.toArray()).toString());
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ jsonrpc: '2.0', id, result: document }));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${(server.address() as any).port}/rpc`;
  try {
    expect((await run('list', '--url', url)).stdout).toContain('\\u202e');
    expect(JSON.parse((await run('list', '--url', url, '--json')).stdout)[0].name).toBe(text);
  } finally {
    server.close();
  }
});

it('docs keeps the values in JSON and TypeScript, in a file too', async () => {
  const printed = await docs('openrpc');
  expect(JSON.parse(printed)).toMatchObject(document);
  expect(JSON.parse(await docs('openapi')).info.title).toBe(text);
  expect(JSON.parse(/^ {2}(".*"): \{$/m.exec(await docs('ts'))![1])).toBe(text);
  await run('docs', 'api.json', '--out', 'out.json');
  expect(readFileSync(join(folder, 'out.json'), 'utf8')).toBe(printed);
});

it('docs writes references in HTML and Markdown, but not in a block of JSON', async () => {
  expect(await docs('html')).toContain('&#8238;');
  const markdown = await docs('markdown');
  expect(markdown).toContain('&#8238;');
  expect(JSON.parse(/```json\n(.*?)\n```/s.exec(markdown)![1]).method).toBe(text);
});

it('changes and errors are escaped', async () => {
  expect((await run('diff', 'api.json', 'none.json')).stdout).toContain('\\u202e');
  for (const args of [['call', app.url, 'fail'], ['docs', '\x1b\u202e.json'], ['--\x1b\u202e']])
    expect((await run(...args)).stderr).toContain('\\u202e');
});
