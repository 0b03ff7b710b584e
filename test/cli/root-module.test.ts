import fs from 'node:fs';
import { join } from 'node:path';
import { compiledModule, nestRpc, useProjects } from '../support/cli';

jest.setTimeout(60_000);
const project = useProjects();
const serving = (prefix: string, name?: string) =>
  compiledModule(
    `imports: [JsonRpcModule.forRoot()], providers: [rpc('${prefix}', { run: {} })]`,
    '',
    name,
  );
const scratchIn = (root: string) =>
  fs.readdirSync(root).filter((name) => name.startsWith('.nest-rpc'));

const appModule = (from: string, name = 'AppModule') => `
  import { Module } from '@nestjs/common';
  import { JsonRpcModule } from 'nestjs-jsonrpc-kit';
  import { MathRpc } from '${from}';
  @Module({ imports: [JsonRpcModule.forRoot()], providers: [MathRpc] })
  export class ${name} {}`;

const mathRpc = (from: string) => `
  import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
  import { AddDto, Filter } from '${from}';
  const typeError: number = 'is ignored';
  @RpcController('math')
  export class MathRpc {
    @RpcMethod() add(dto: AddDto) {}
    @RpcMethod() find(filter: Filter) {}
    @RpcMethod() round(at: Date, digits = 2) {}
    @RpcMethod() sum(...numbers: number[]) {}
  }`;

const dto = `
  import { IsNumber, IsOptional } from 'class-validator';
  export interface Filter { text: string }
  export class AddDto {
    @IsNumber() a!: number;
    @IsOptional() @IsNumber() b?: number;
  }`;

const listed = {
  code: 0,
  stderr: '',
  stdout: [
    'METHOD      PARAMS                        HANDLER',
    'math/add    a: number, b?: number         MathRpc.add',
    'math/find   <filter: any>                 MathRpc.find',
    'math/round  at: Date, digits: number = 2  MathRpc.round',
    'math/sum    ...numbers: number[]          MathRpc.sum',
    '',
    '4 methods\n',
  ].join('\n'),
};

test.concurrent(
  'reads ESM source with aliases, not a stale build, and leaves nothing',
  async () => {
    const root = project({
      'tsconfig.json': {
        compilerOptions: {
          module: 'NodeNext',
          outDir: 'dist',
          incremental: true,
          declaration: true,
        },
      },
      'tsconfig.build.json': {
        extends: './tsconfig.json',
        compilerOptions: { paths: { '@/*': ['./src/*'] } },
      },
      'src/main.ts': `throw new Error('main.ts ran');`,
      'src/app.module.ts': appModule('./math/math.rpc.js'),
      'src/math/math.rpc.ts': mathRpc('@/dto.js'),
      'src/dto.ts': dto,
      'dist/app.module.js': serving('stale'),
    });
    expect(await nestRpc(join(root, 'src/math'), 'list')).toEqual(listed);
    expect(scratchIn(root)).toEqual([]);
    expect(fs.readdirSync(join(root, 'dist'))).toEqual(['app.module.js']);
  },
);

test.concurrent('reads the module that main.ts starts, in a CommonJS monorepo', async () => {
  const root = project({
    'package.json': {},
    'nest-cli.json': {
      sourceRoot: 'apps/web/src',
      projects: {
        calc: { sourceRoot: 'apps/calc/src', compilerOptions: { tsConfigPath: 'calc.json' } },
      },
    },
    'calc.json': {
      compilerOptions: {
        module: 'CommonJS',
        baseUrl: '.',
        paths: { '@app/dto': ['libs/dto/src'] },
      },
    },
    'apps/calc/src/main.ts': `
      import { RootModule as Root } from './root';
      // NestFactory.create(OldModule);
      NestFactory.create<NestExpressApplication>(Root, {});`,
    'apps/calc/src/root.ts': `import './plain'; ${appModule('apps/calc/src/math.rpc', 'RootModule')}`,
    'apps/calc/src/plain.js': '',
    'apps/calc/src/math.rpc.ts': mathRpc('@app/dto'),
    'libs/dto/src/index.ts': dto,
  });
  expect(await nestRpc(root, 'list', '--project', 'calc')).toEqual(listed);
});

test.concurrent('reports a syntax error with its place', async () => {
  const root = project({ 'broken.ts': 'export class {{' });
  const { code, stderr } = await nestRpc(root, 'list', '--module', 'broken.ts');
  expect(stderr).toMatch(/does not compile.\nbroken.ts\(1,\d+\): error/);
  expect(code).toBe(1);
});

test.concurrent('removes what it compiled when it is interrupted', async () => {
  const root = project({
    'src/app.module.ts': `console.log('loading'); await new Promise(() => {}); export {};`,
  });
  const run = nestRpc(root, 'list');
  await new Promise((resolve) => run.child.stderr!.once('data', resolve));
  expect(scratchIn(root)).toHaveLength(1);
  run.child.kill('SIGINT');
  expect((await run).code).toBe(130);
  expect(scratchIn(root)).toEqual([]);
});

test.concurrent('reads the build where typescript is not installed, and says so', async () => {
  const root = project({ 'src/app.module.ts': '', 'dist/src/app.module.js': serving('built') }, [
    'typescript',
  ]);
  const { stdout, stderr } = await nestRpc(root, 'list');
  expect(stdout).toMatch(/built\/run[^]*\n1 method\n$/);
  expect(stderr).toContain('typescript is not installed');
});

test.concurrent('takes --module and --export, from outside the project', async () => {
  const file = join(project({ 'worker.js': serving('jobs', 'WorkerModule') }), 'worker.js');
  const { stdout } = await nestRpc(
    project({}, ['@nestjs']),
    'list',
    '--module',
    file,
    '--export',
    'WorkerModule',
  );
  expect(stdout).toContain('jobs/run');
});

test.concurrent.each([
  ['no root module', {}, [], [], /Found no root module.* src, .*--module/],
  ['a missing file', {}, [], ['-m', 'nope.ts'], /There is no file nope.ts/],
  [
    'main.js',
    { 'main.js': `console.log('started')` },
    [],
    ['-m', 'main.js'],
    /^error: Loading main.js would start/,
  ],
  [
    'a missing export',
    { 'w.js': 'export class Worker {}' },
    [],
    ['-m', 'w.js'],
    /no module "AppModule".*--export: Worker/,
  ],
  ['a broken nest-cli.json', { 'nest-cli.json': '{' }, [], [], /Cannot read nest-cli.json/],
  [
    'no typescript',
    { 'src/app.module.ts': '' },
    ['typescript'],
    [],
    /npm install --save-dev typescript/,
  ],
  ['no Nest', { 'dist/app.module.js': '' }, ['@nestjs'], [], /@nestjs\/core is not installed/],
])('fails on %s', async (_, files, without, args, message) => {
  expect(await nestRpc(project(files, without), 'list', ...args)).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});
