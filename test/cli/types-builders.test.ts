import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { transformSync } from '@swc/core';
import { nestRpc, useProjects } from '../support/cli';

const project = useProjects();
const modules = join(__dirname, '../../node_modules');

const invalid = (path: string) => ({ error: { code: -32602, data: { violations: [{ path }] } } });
const cases: [method: string, params: unknown, answer: object][] = [
  ['find', { role: 'admin' }, { result: ['admin', null, 10] }],
  ['find', ['guest', 'a', 2], { result: ['guest', 'a', 2] }],
  ['find', { role: 'root' }, invalid('role')],
  ['find', { role: 'admin', limit: 'x' }, invalid('limit')],
  ['price', [], { result: { cents: 5 } }],
  ['paint', { color: 'red' }, { result: 'red' }],
  ['paint', { color: 'pink' }, invalid('color')],
  ['since', { at: '2020-01-02T00:00:00Z', tags: [] }, { result: 2020 }],
  ['since', { at: '2020-01-02T00:00:00Z', tags: [{}] }, invalid('tags[0]')],
  ['add', { qty: 2 }, { result: true }],
  ['add', { qty: 0 }, invalid('qty')],
  ['addAll', { lines: [{ qty: 1 }] }, { result: true }],
  ['addAll', { lines: [{ qty: 1 }, { qty: 0 }] }, invalid('lines[1].qty')],
];

const sources = {
  'shop.ts': `
    import { IsInt, Min } from 'class-validator';
    import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
    type Role = 'admin' | 'guest';
    enum Color { Red = 'red', Blue = 'blue' }
    interface Filter { at: Date; tags: string[] }
    export class LineDto { @IsInt() @Min(1) qty!: number }
    export class Money { @IsInt() cents = 5; private constructor() {} static of() { return new Money(); } }
    @RpcController()
    export class Shop {
      @RpcMethod() async find(role: Role, q?: string, limit = 10) { return [role, q ?? null, limit]; }
      @RpcMethod() price() { return Money.of(); }
      @RpcMethod() paint(color: Color) { return color; }
      @RpcMethod() since({ at }: Filter) { return at.getUTCFullYear(); }
      @RpcMethod() add(line: LineDto) { return line instanceof LineDto; }
      @RpcMethod() addAll(order: { lines: LineDto[] }) { return order.lines[0] instanceof LineDto; }
    }`,
  'main.ts': `
    import { Module } from '@nestjs/common';
    import { NestFactory } from '@nestjs/core';
    import { JsonRpcModule } from 'nestjs-jsonrpc-kit';
    import { types } from './rpc-types.js';
    import { Shop } from './shop.js';
    @Module({ imports: [JsonRpcModule.forRoot({ types })], providers: [Shop] })
    class AppModule {}
    const app = await NestFactory.create(AppModule, { logger: ['error'] });
    await app.listen(0, '127.0.0.1');
    const reply = await fetch(await app.getUrl() + '/rpc', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(${JSON.stringify(
        cases.map(([method, params], id) => ({ jsonrpc: '2.0', method, params, id })),
      )}),
    });
    console.log(await reply.text());
    await app.close();`,
};

test('an app with a generated file answers the same under tsc, SWC and esbuild', async () => {
  const root = project({
    'src/shop.ts': sources['shop.ts'],
    'src/main.ts': sources['main.ts'],
    'tsconfig.json': {
      compilerOptions: {
        module: 'nodenext',
        target: 'es2022',
        rootDir: 'src',
        outDir: 'tsc',
        strict: true,
        noUnusedLocals: true,
        exactOptionalPropertyTypes: true,
        verbatimModuleSyntax: true,
        skipLibCheck: true,
        experimentalDecorators: true,
        emitDecoratorMetadata: true,
      },
    },
  });
  const run = async (file: string, ...args: string[]) =>
    (await promisify(execFile)(file, args, { cwd: root })).stdout;
  expect(await nestRpc(root, 'types')).toMatchObject({ code: 0, stderr: '' });

  await run(process.execPath, join(modules, 'typescript/bin/tsc'));
  const esbuild = `require(process.argv[1]).buildSync({ entryPoints: ['src/*.ts'], outdir: 'esbuild', target: 'es2022' })`;
  await run(process.execPath, '--input-type=commonjs', '-e', esbuild, join(modules, 'esbuild'));
  expect(fs.readFileSync(join(root, 'esbuild/shop.js'), 'utf8')).not.toContain('design:');
  fs.mkdirSync(join(root, 'swc'));
  for (const name of ['main', 'shop', 'rpc-types']) {
    const { code } = transformSync(fs.readFileSync(join(root, `src/${name}.ts`), 'utf8'), {
      swcrc: false,
      jsc: {
        target: 'es2022',
        parser: { syntax: 'typescript', decorators: true },
        transform: { legacyDecorator: true, decoratorMetadata: true },
      },
    });
    fs.writeFileSync(join(root, `swc/${name}.js`), code);
  }

  const [byTsc, ...others] = await Promise.all(
    ['tsc', 'swc', 'esbuild'].map(async (folder) =>
      JSON.parse(await run(process.execPath, `${folder}/main.js`)),
    ),
  );
  expect(byTsc).toMatchObject(cases.map(([, , answer]) => answer));
  expect(others).toEqual([byTsc, byTsc]);
}, 120_000);
