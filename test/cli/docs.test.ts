import examples from '@open-rpc/examples';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { ShopRpc } from '../describe/shop';
import { useApp } from '../support/app';
import { compiledModule, nestRpc, useProjects } from '../support/cli';
import { typecheck } from '../support/typecheck';

const app = useApp({
  providers: [ShopRpc],
  options: { docs: docs({ title: 'Shop', version: '1.0.0' }) },
});
const project = useProjects();
const folder = project({});
const fromServer = async (format: string) =>
  (await nestRpc(folder, 'docs', '--url', app.url, '--format', format)).stdout;

it('writes from a module that is not started, the same bytes each time', async () => {
  const options = `JsonRpcModule.forRoot({ docs: docs({ title: 'Own', version: '2' }) })`;
  const root = project({
    'dist/app.module.js': compiledModule(
      `imports: [${options}], providers: [rpc('math', { add: {} })]`,
      `import { docs } from 'nestjs-jsonrpc-kit/docs';`,
    ),
  });
  const [printed, written] = await Promise.all([
    nestRpc(root, 'docs', '--format', 'openapi'),
    nestRpc(root, 'docs', '--format', 'openapi', '--out', 'out/api.json'),
  ]);
  expect([written.code, readFileSync(join(root, 'out/api.json'), 'utf8')]).toEqual([
    0,
    printed.stdout,
  ]);
  expect(JSON.parse(printed.stdout)).toMatchObject({
    info: { title: 'Own' },
    paths: { '/rpc/math/add': {} },
  });
});

it('keeps markup as text in Markdown and HTML', async () => {
  const [markdown, html] = await Promise.all([fromServer('markdown'), fromServer('html')]);
  expect(markdown).toContain(
    '| name | string | yes | &lt;img src=x onerror="window.hacked=1"&gt; a \\| b \\*/ export const hacked = 1; /\\* \\[x\\](javascript:1) |',
  );
  expect([markdown, html].map((text) => /<img|<b>/.test(text))).toEqual([false, false]);
  expect(html).toContain('&#60;img src=x');
});

it("writes types that compile under strict and type a client, also for OpenRPC's own examples", async () => {
  const sources: Record<string, string> = { 'shop.ts': await fromServer('ts') };
  for (const [name, document] of Object.entries(examples)) {
    writeFileSync(join(folder, `${name}.json`), JSON.stringify(document));
    sources[`example-${name}.ts`] = (
      await nestRpc(folder, 'docs', `${name}.json`, '--format', 'ts')
    ).stdout;
  }
  expect(
    Object.values(sources).filter((text) => text.includes('export interface Methods')),
  ).toHaveLength(Object.keys(examples).length + 1);
  sources['use.ts'] = `
    import { createClient } from 'nestjs-jsonrpc-kit/client';
    import type { Methods } from './shop.js';
    // @ts-expect-error A description is no code.
    import { hacked } from './shop.js';
    const client = createClient<Methods>({ url: '/' });
    const sum: number = await client.call('math/add', [1]);
    const id: string = (await client.call('orders/create', { email: '', items: [{ name: '', parts: [{ name: '' }] }] })).id;
    for await (const tick of client.subscribe('clock/ticks')) tick.toUpperCase();
    // @ts-expect-error No such size.
    await client.call('orders/place', ['', [{ name: '', size: 2 }]]);`;
  expect(typecheck(sources)).toEqual([]);
}, 120_000);

it('lists a running server', async () => {
  expect((await nestRpc(folder, 'list', '--url', app.url, '--filter', 'math/*')).stdout).toMatch(
    /math\/add +a: number, b: number = 0\n.*math\/sum.*\n\n2 methods/,
  );
});

describe('diff', () => {
  const param = (name: string, schema: object, required = true) => ({ name, schema, required });
  const object = (properties: object, required: string[] = []) => ({
    type: 'object',
    properties,
    required,
    additionalProperties: false,
  });
  const [text, int] = [{ type: 'string' }, { type: 'integer' }];
  const node = { $ref: '#/components/schemas/Node' };
  const write = (name: string, methods: Record<string, [object[], object?]>, id: object) => {
    const list = Object.entries(methods).map(([name, [params, schema = {}]]) => ({
      name,
      params,
      result: { name: 'r', schema },
    }));
    writeFileSync(
      join(folder, name),
      JSON.stringify({
        openrpc: '1.3.2',
        info: {},
        methods: list,
        components: { schemas: { Node: object({ id, next: node }) } },
      }),
    );
  };

  it('names each breaking change, and no other', async () => {
    write(
      'old.json',
      {
        gone: [[]],
        required: [[param('a', text, false)]],
        moved: [[param('a', text), param('b', text)]],
        narrowed: [
          [
            param('a', { type: 'number' }),
            param('b', { enum: ['x', 'y'] }),
            param('c', { ...int, maximum: 9 }),
          ],
        ],
        deep: [[param('a', node)]],
        result: [[], object({ a: text, b: text, c: text }, ['a'])],
        widened: [
          [param('a', { ...int, minimum: 1 })],
          object({ a: { type: ['string', 'null'] } }),
        ],
      },
      text,
    );
    write(
      'new.json',
      {
        added: [[]],
        required: [[param('a', text), param('b', text)]],
        moved: [[param('b', text), param('a', text)]],
        narrowed: [
          [param('a', int), param('b', { enum: ['x'] }), param('c', { ...int, maximum: 5 })],
        ],
        deep: [[param('a', node)]],
        result: [[], object({ a: text, b: int })],
        widened: [
          [param('a', { anyOf: [{ type: 'number' }, text] }, false), param('b', text, false)],
          object({ a: text, more: text }),
        ],
      },
      int,
    );
    const { code, stdout } = await nestRpc(folder, 'diff', 'old.json', 'new.json');
    expect([code, stdout.trim().split('\n')]).toEqual([
      1,
      [
        'gone: the method is gone',
        'required: the param a is now required',
        'required: the new param b is required',
        'moved: the param a has moved from position 1 to 2',
        'moved: the param b has moved from position 2 to 1',
        'narrowed: the param a: type was "number", and is "integer"',
        'narrowed: the param b may no longer be "y"',
        'narrowed: the param c: maximum was 9, and is 5',
        'deep: the param a.id: type was "string", and is "integer"',
        'result: the result.a may now be missing',
        'result: the result.b: type was "string", and is "integer"',
        'result: the result.c is gone',
      ],
    ]);
  });

  it('passes a server against its own document, and refuses what is no document', async () => {
    writeFileSync(join(folder, 'shop.json'), await fromServer('openrpc'));
    expect(await nestRpc(folder, 'diff', 'shop.json', app.url)).toMatchObject({
      code: 0,
      stdout: 'No breaking changes.\n',
    });
    expect(await nestRpc(folder, 'diff', 'package.json', 'shop.json')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no OpenRPC document'),
    });
  });
});
