import { transformSync } from '@swc/core';
import { createInstrumenter } from 'istanbul-lib-instrument';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import ts from 'typescript';
import { startApp, TestApp } from '../support/app';

const SOURCES: Record<string, string> = {
  '/types.ts': `
    export enum Role { Admin = 'admin', User = 'user' }
    export enum Level { Low, High }
    export enum Mixed { Text = 'text', One = 1 }
    export const enum Side { Left = 'left' }
    export const Plan = { Free: 'free' } as const;
    export type Plan = (typeof Plan)[keyof typeof Plan];
    export const Note = { kind: 'object', entries: {} };
    export interface Note { text: string }
    export type Id = string;
    export const LIMIT = 5;`,
  '/methods.ts': `
    import { DefaultValuePipe, ParseEnumPipe, ParseIntPipe } from '@nestjs/common';
    import { IsString } from 'class-validator';
    import { RpcController, RpcMethod, RpcParam, RpcParams } from 'nestjs-jsonrpc-kit';
    import { Id, Level, LIMIT, Mixed, Note, Plan, Role, Side } from './types';
    enum Local { A = 'a' }
    class User { @IsString() name!: string; }

    @RpcController()
    export class Methods {
      @RpcMethod() role(role: Role) { return role; }
      @RpcMethod() level(level: Level) { return level; }
      @RpcMethod() side(side: Side) { return side; }
      @RpcMethod() plan(plan: Plan) { return plan; }
      @RpcMethod() local(local: Local) { return local; }
      @RpcMethod() member(role: Role.Admin) { return role; }
      @RpcMethod() mixed(mixed: Mixed) { return mixed; }
      @RpcMethod() maybeMixed(@RpcParam('mixed', { optional: true }) mixed?: Mixed) { return mixed ?? 'none'; }
      @RpcMethod() grant(id: number, role: Role = Role.User) { return [id, role]; }
      @RpcMethod() maybe(@RpcParam('role', { optional: true }) role?: Role) { return role ?? 'none'; }
      @RpcMethod() parsed(@RpcParam('level', ParseIntPipe) level: Level) { return level; }
      @RpcMethod() piped(
        @RpcParam('role', new DefaultValuePipe(Role.User), new ParseEnumPipe(Role)) role: Role,
      ) { return role; }

      @RpcMethod() list(limit = 10) { return limit; }
      @RpcMethod() subtract(a: number, b = 0) { return a - b; }
      @RpcMethod() spellings(a = -1, b = 'b', c = \`c\`, d = !0, e = 2 * LIMIT, f = LIMIT ? 1 : 2, g = Number.MAX_SAFE_INTEGER) {
        return [a, b, c, d, e, f, g];
      }
      @RpcMethod() since(at = new Date(0)) { return at.getTime(); }

      @RpcMethod() add(user: User) { return user; }
      @RpcMethod() many(ids: number[]) { return ids; }

      @RpcMethod() alias(id: Id) { return id; }
      @RpcMethod() union(key: string | number) { return key; }
      @RpcMethod() constant(limit = LIMIT) { return limit; }
      @RpcMethod() note(note: Note) { return note.text; }
      @RpcMethod() told(@RpcParams() note: Note) { return note; }
      @RpcMethod() named(@RpcParam('id', { type: String }) id: Id) { return id; }
    }`,
};

type Compile = (file: string) => string;

const tsc =
  (isolatedModules: boolean): Compile =>
  (file) => {
    const options = {
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.CommonJS,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      strict: true,
      lib: ['lib.es5.d.ts'],
      types: [],
      isolatedModules,
      // As `nest-rpc list` compiles.
      noCheck: isolatedModules,
    };
    const host = ts.createCompilerHost(options);
    host.fileExists = (name) => name in SOURCES;
    host.readFile = (name) => SOURCES[name] ?? ts.sys.readFile(name);
    const program = ts.createProgram([file], options, host);
    let output = '';
    program.emit(program.getSourceFile(file), (_, text) => (output = text));
    return output;
  };

const swc: Compile = (file) =>
  transformSync(SOURCES[file], {
    module: { type: 'commonjs' },
    jsc: {
      target: 'es2022',
      parser: { syntax: 'typescript', decorators: true },
      transform: { legacyDecorator: true, decoratorMetadata: true },
    },
  }).code;

const covered =
  (compile: Compile): Compile =>
  (file) =>
    createInstrumenter({ coverageVariable: '__fixture__' }).instrumentSync(compile(file), file);

function load(compile: Compile, file: string): any {
  const exports = {};
  const link = (name: string) =>
    name === './types' ? load(compile, '/types.ts') : jest.requireActual(name);
  new Function('exports', 'require', compile(file))(exports, link);
  return exports;
}

describe.each([
  ['tsc', tsc(false), false],
  ['tsc with isolatedModules', tsc(true), false],
  ['tsc under coverage', covered(tsc(false)), false],
  ['SWC', swc, true],
  ['SWC under coverage', covered(swc), true],
])('compiled by %s', (_, compile, isSwc) => {
  let app: TestApp;
  beforeAll(async () => {
    const providers = [load(compile, '/methods.ts').Methods];
    app = await startApp({ providers, options: { docs: docs({ title: 'T', version: '1' }) } });
  });
  afterAll(() => app.close());

  const outcome = async (method: string, params: unknown) => {
    const { result, error } = await app.call(method, params);
    return error ? { refused: error.data.violations.map(({ path }) => path) } : result;
  };

  it.each<[string, unknown, unknown]>([
    ['role', { role: 'admin' }, 'admin'],
    ['role', ['admin'], 'admin'],
    ['role', [{}], { refused: ['role'] }],
    ['role', [], { refused: ['role'] }],
    ['level', { level: 0 }, 0],
    ['level', ['Low'], { refused: ['level'] }],
    ['side', ['left'], 'left'],
    ['plan', { plan: 'free' }, 'free'],
    ['local', { local: 'a' }, 'a'],
    ['member', { role: 'admin' }, 'admin'],
    ['grant', [1], [1, 'user']],
    ['grant', [1, null], [1, 'user']],
    ['grant', [1, 2], { refused: ['role'] }],
    ['maybe', [null], 'none'],
    ['maybeMixed', [null], 'none'],
    ['parsed', ['1'], 1],
    ['piped', [], 'user'],
    ['piped', ['root'], { refused: ['role'] }],
    ['list', { limit: 3 }, 3],
    ['list', [], 10],
    ['subtract', [5, null], 5],
    ['subtract', [5, 'x'], { refused: ['b'] }],
    ['spellings', [], [-1, 'b', 'c', true, 10, 1, Number.MAX_SAFE_INTEGER]],
    ['spellings', ['x', 1, 1, 1, 'x', 'x', 'x'], { refused: [...'abcdefg'] }],
    ['since', ['1970-01-02'], 86_400_000],
    ['add', [{ name: 'Ann' }], { name: 'Ann' }],
    ['add', { user: { name: 'Ann' } }, { name: 'Ann' }],
    ['many', { ids: [1, 2] }, [1, 2]],
    ['note', { text: 'hi' }, 'hi'],
    ['named', ['a'], 'a'],
  ])('%s given %j has %j', async (method, params, expected) => {
    expect(await outcome(method, params)).toEqual(expected);
  });

  it('warns once of what the compiler did not record, and not of an evident object', () => {
    const expected = isSwc
      ? 'Methods.alias(id), Methods.union(key), Methods.constant(limit): '
      : 'Methods.mixed(mixed), Methods.union(key), Methods.constant(limit): ';
    expect(app.logs).toEqual([{ level: 'warn', text: expect.stringContaining('@RpcParam(') }]);
    expect(app.logs[0].text.slice(0, expected.length)).toBe(expected);
  });

  if (!isSwc) return;

  it("checks an enum's values, and documents them", async () => {
    expect((await app.call('role', ['Admin'])).error.data.violations).toEqual([
      {
        path: 'role',
        rule: 'isEnum',
        message: 'role must be one of the following values: admin, user',
      },
    ]);
    expect(await outcome('parsed', ['2'])).toEqual({ refused: ['level'] });
    expect(await outcome('mixed', { mixed: 1 })).toBe(1);
    expect(await outcome('mixed', ['One'])).toEqual({ refused: ['mixed'] });
    const { methods } = (await app.call('rpc.discover')).result;
    expect(methods.find(({ name }) => name === 'level').params[0].schema).toEqual({
      type: 'number',
      enum: [0, 1],
    });
  });
});
