import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { nestRpc, useProjects, type Files } from '../support/cli';
import { until } from '../support/wait';

jest.setTimeout(90_000);
const project = useProjects();

const compilerOptions = { module: 'nodenext', lib: ['es2022'], types: [], skipLibCheck: true };
const app = (files: Files, without?: string[]) =>
  project({ 'tsconfig.json': { compilerOptions }, ...files }, without);
const read = (root: string, file = 'src/rpc-types.ts') => fs.readFileSync(join(root, file), 'utf8');
const controller = (members: string, before = '') => `
  import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
  ${before}
  @RpcController('a') export class A { ${members} }`;

/** The generated value. Each imported class is `path#name`. */
function evaluate(text: string): any {
  const exports: any = {};
  const options = { module: ts.ModuleKind.CommonJS, esModuleInterop: false };
  const load = (path: string) =>
    new Proxy({}, { get: (_, name: string) => name === '__esModule' || `${path}#${name}` });
  new Function('exports', 'require', ts.transpile(text, options))(exports, load);
  return exports.types;
}

describe('a project with every kind of controller', () => {
  const text = 'It\'s `a` ${b} \\ "c" \u202e </script>';
  const files = {
    'tsconfig.json': { compilerOptions: { ...compilerOptions, strict: false } },
    'src/app.module.ts': `import { types } from './rpc-types.js'; throw new Error('It ran.' + types);`,
    'src/a.spec.ts': controller('@RpcMethod() tested(f: () => void) {}'),
    'src/other/main.ts': controller('@RpcMethod() run() {}').replace('class A', 'class Other'),
    'src/crud.ts': `
      import { RpcMethod } from 'nestjs-jsonrpc-kit';
      export class Crud<T> {
        @RpcMethod() put(item: T): T[] { return [item]; }
        @RpcMethod() hidden() {}
      }`,
    'src/v1.ts': `
      import * as kit from 'nestjs-jsonrpc-kit';
      import { IsInt } from 'class-validator';
      import { Crud } from './crud.js';
      export class Dto { @IsInt() one!: number }
      @kit.RpcController('v1') export class Users extends Crud<string> {
        override hidden() {}
        @kit.RpcMethod() add(dto: Dto) {}
      }`,
    'src/v3.ts': `
      import type { Type } from '@nestjs/common';
      import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
      class Root { @RpcMethod() ping() {} }
      function Mixin<T>(base: Type): Type<{ save(value: T): T }> {
        class Host extends base { @RpcMethod() save(item: T) { return item; } }
        return Host;
      }
      @RpcController('v3') export class Mixed extends Mixin<boolean>(Root) {}`,
    'src/v2.ts': `
      import { applyDecorators, Body, Controller, createParamDecorator, Req } from '@nestjs/common';
      import { IsInt } from 'class-validator';
      import { RpcCtx, RpcMethod as Method, RpcParam, RpcSubscription } from 'nestjs-jsonrpc-kit';
      import type { RpcContext, RpcMethodOptions } from 'nestjs-jsonrpc-kit';
      export class Dto { @IsInt() two!: number }
      class Local { @IsInt() n!: number }
      const User = createParamDecorator(() => 1);
      const Open = () => applyDecorators(Method());
      const described: RpcMethodOptions = { params: {}, result: {} };
      type Fn = () => void;
      @Controller('v2') export default class Users {
        /**
         * ${text}
         * Second line.
         * @param q - What to find.
         * @deprecated Use add.
         */
        @Method() find(q: string | null, limit = 1, ...tags: boolean[]) {}
        @Open() add(@Body() dto: Dto) {}
        @Method() local(dto: Local) {}
        @Method() filled(@RpcCtx() c: RpcContext, @Req() r: Fn, @User() u: Fn, @RpcParam('s', { schema: {} }) s: Fn) {}
        @Method(described) described(f: Fn): Fn { return f; }
        @Method() __proto__() {}
        @RpcSubscription() async *ticks() { yield Math.random(); }
      }`,
  };
  let root: string;
  let types: any;
  beforeAll(async () => {
    root = app(files);
    const stdout = `Wrote ${join('src', 'rpc-types.ts')} (12 methods).\n`;
    expect(await nestRpc(root, 'types')).toEqual({ code: 0, stderr: '', stdout });
    types = evaluate(read(root));
  });

  test('keeps classes of one name apart, and imports no other program', () => {
    expect(types.controllers.map(({ name, type }: any) => [name, type?.()])).toEqual([
      ['Other', undefined],
      ['Users', './v1.js#Users'],
      ['Users', './v2.js#default'],
      ['Mixed', './v3.js#Mixed'],
    ]);
    const dtoOf = ({ methods }: any) =>
      types.classes[methods.add.parameters[0].schema['x-class']]();
    expect(types.controllers.slice(1, 3).map(dtoOf)).toEqual(['./v1.js#Dto', './v2.js#Dto']);
  });

  test('fills in the type arguments of a base class', () => {
    const { methods } = types.controllers[1];
    expect(Object.keys(methods)).toEqual(['add', 'put']);
    expect(methods.put).toEqual({
      parameters: [{ name: 'item', schema: { type: 'string' } }],
      result: { type: 'array', items: { type: 'string' } },
    });
  });

  test('looks behind the return type of a mixin', () => {
    const schema = { type: 'boolean' };
    expect(types.controllers[3].methods).toEqual({
      save: { parameters: [{ name: 'item', schema }], result: schema },
      ping: { parameters: [], result: { type: 'null' } },
    });
  });

  test('reads parameters, events and comments', () => {
    const { methods } = types.controllers[2];
    expect(methods.find).toMatchObject({
      description: `${text}\nSecond line.`,
      deprecated: 'Use add.',
      parameters: [
        { name: 'q', description: 'What to find.' },
        { name: 'limit', optional: true, schema: { type: 'number' } },
        { name: 'tags', rest: true, schema: { type: 'boolean' } },
      ],
    });
    expect(JSON.stringify(methods.find.parameters[0].schema)).toContain('null');
    expect(methods.ticks.result).toEqual({ type: 'number' });
    expect(Object.keys(methods)).toContain('__proto__');
    expect(read(root)).not.toContain('\u202e');
  });

  test('leaves out what decorators, options and metadata describe', () => {
    const { filled, described, local } = types.controllers[2].methods;
    expect(filled.parameters).toEqual([...'crus'].map((name) => ({ name })));
    expect(described).toEqual({ parameters: [{ name: 'f' }] });
    expect(local.parameters).toEqual([{ name: 'dto', isObject: true }]);
  });

  test('passes --check in a CRLF checkout in another folder', async () => {
    const entries = Object.entries({ ...files, 'src/rpc-types.ts': read(root) });
    const crlf = (content: unknown) =>
      typeof content === 'string' ? content.replaceAll('\n', '\r\n') : content;
    const copy = app(
      Object.fromEntries(entries.map(([path, each]) => [path, crlf(each)])) as Files,
    );
    expect(await nestRpc(join(copy, 'src'), 'types', '--check')).toMatchObject({ code: 0 });
  });
});

test('names every type that it cannot express, and writes nothing', async () => {
  const root = app({
    'src/a.ts': controller(
      `@RpcMethod() one(callback: () => void) {}
       @RpcMethod() two(list: Local[]) {}
       @RpcMethod() three(): symbol { return Symbol(); }`,
      `import { IsInt } from 'class-validator'; class Local { @IsInt() n!: number }`,
    ),
    'src/b.ts': controller('@RpcMethod() run() {}').replace('export class', 'class'),
  });
  const { code, stderr } = await nestRpc(root, 'types');
  expect(stderr).toMatch(/a\.ts:4: A\.one, parameter "callback": /);
  expect(stderr).toMatch(/A\.two, parameter "list": .*the class Local .*Export it/);
  expect(stderr).toMatch(/A\.three, result: /);
  expect(stderr).toMatch(/b\.ts:4: A cannot be told from .*Export it, or rename it/);
  expect(code).toBe(1);
  expect(fs.readdirSync(join(root, 'src'))).toEqual(['a.ts', 'b.ts']);
});

test('fails --check on a stale file, and leaves it', async () => {
  const root = app({ 'src/rpc-types.ts': '<<<<<<< HEAD' });
  const { code, stderr } = await nestRpc(root, 'types', '--check');
  expect(stderr).toContain('is out of date. Run nest-rpc types');
  expect([code, read(root)]).toEqual([1, '<<<<<<< HEAD']);
});

test('overwrites no file of the app', async () => {
  const root = app({ 'src/a.ts': 'export const a = 1;' });
  const { code, stderr } = await nestRpc(root, 'types', '--out', 'src/a.ts');
  expect(stderr).toContain('was not written by this command');
  expect([code, read(root, 'src/a.ts')]).toEqual([1, 'export const a = 1;']);
});

test.each(['types', 'list'])('%s says what to install beside TypeScript 7', async (command) => {
  const root = app({ 'src/app.module.ts': '' }, ['typescript']);
  // All that the main entry of TypeScript 7 exports.
  const exported = "module.exports = { version: '7.1.2', versionMajorMinor: '7.1' };";
  fs.writeFileSync(join(root, 'node_modules/typescript.js'), exported);
  const { code, stderr } = await nestRpc(root, command);
  expect(stderr).toContain('npm install --save-dev typescript@6');
  expect(code).toBe(1);
});

test('watches a CommonJS project of a monorepo, with its library, past an error', async () => {
  const paths = { '@app/lib': ['./libs/lib/index.ts'] };
  const root = app({
    'package.json': {},
    'tsconfig.json': { compilerOptions: { ...compilerOptions, paths } },
    'nest-cli.json': { projects: { shop: { sourceRoot: 'apps/shop/src' } } },
    'apps/shop/src/app.module.ts': `import '@app/lib';`,
    'apps/other/src/a.ts': controller('@RpcMethod() foreign() {}'),
    'libs/lib/index.ts': controller('@RpcMethod() first(f: () => void) {}'),
  });
  const { child } = nestRpc(root, 'types', '--project', 'shop', '--watch');
  let output = '';
  for (const stream of [child.stdout!, child.stderr!]) stream.on('data', (s) => (output += s));
  try {
    await until(() => output.includes('A.first'), 40_000);
    fs.writeFileSync(join(root, 'libs/lib/index.ts'), controller('@RpcMethod() second() {}'));
    await until(() => output.includes('Wrote'), 40_000);
  } finally {
    if (child.kill()) await once(child, 'exit');
  }
  const [only, ...others] = evaluate(read(root, 'apps/shop/src/rpc-types.ts')).controllers;
  expect([only.type(), Object.keys(only.methods), others]).toEqual([
    '../../../libs/lib/index#A',
    ['second'],
    [],
  ]);
});
