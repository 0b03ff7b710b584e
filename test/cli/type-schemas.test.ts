import { join } from 'node:path';
import { Ajv } from 'ajv';
import ts from 'typescript';
import { InexpressibleType, SchemaWriter } from '../../lib/cli/types/schema/index.js';

const DECLARATIONS = `
import { Exclude, Expose, Transform } from 'class-transformer';
import { IsString as Text, ValidateBy } from 'class-validator';
import { OmitType, PartialType } from '@nestjs/mapped-types';
import { ApiProperty } from '@nestjs/swagger';
import type { Observable } from 'rxjs';
import type { Tracked } from '../../lib/protocol/tracked';
import type { McpContent } from '../../lib/mcp/content';
import type { Missing } from './missing';

/** A customer. */
interface User {
  id: number;
  /**
   * Shown to all.
   * @deprecated
   */
  name?: string;
}
namespace Other { export interface User { key: string } }
interface Page<T> { items: T[] }
interface Tree { children: Tree[] }
interface Grow<T> { next: Grow<[T, T]> }
interface Orphan extends Missing { id: number }
interface Names extends Array<string> {}
interface Ring { link?: Link; note: unknown }
interface Link { ring: Ring }
enum Role { Admin = 'admin', Guest = 'guest' }
enum Level { Low, High }
type Json = string | number | boolean | null | Json[] | { [key: string]: Json };
type Shape = { kind: 'dot' } | { kind: 'box'; side: number };
type Deep<T> = { [K in keyof T]?: Deep<T[K]> };
const Even = () => ValidateBy({ name: 'even', validator: { validate: () => true } });
class Dto { @Text() name!: string; @Text() city!: string }
class Child extends Dto { extra?: number }
class Patch extends PartialType(OmitType(Dto, ['city'])) {}
class Custom { @Even() count!: number }
class Standard { static schema = { '~standard': {} } }
class Plain { id = 1; private hidden = 1; #own = 1; get twice() { return 2; } run() {} }
class Money { cents = 1; toJSON() { return 'text' as string; } }
class Documented { @ApiProperty() id!: number; @ApiProperty({ type: [String] }) tags!: string[] }
class Vague { @ApiProperty({ description: 'Labels.' }) tags!: string[] }
class Entity {
  id!: number;
  @Exclude() password!: string;
  @Expose({ name: 'full_name' }) name!: string;
  @Expose() get label(): string { return ''; }
  @Transform(({ value }): string => value.name) boss!: User;
}
@Exclude() class Closed { @Expose() id!: number; secret!: string }
class Changed { @Transform(({ value }) => value.name) boss!: User }
const inferred = async (ok: boolean) => (ok ? { a: 1 } : { b: [] });
`;

type Case = [type: string, fits: unknown[], misfits: unknown[]];

const PARAMS: Case[] = [
  ['string | null', ['', null], [1]],
  ['boolean | 1 | 2 | "a"', [true, false, 2, 'a'], [3, 'b']],
  ['Role | undefined', ['admin'], ['Admin', null]],
  ['Level', [0, 1], [2, 'Low']],
  ['`v${number}.x`', ['v1.x', 'v-1.5.x'], ['v.x', 'v1ax']],
  ['`${string}-${string}-${string}`', ['a-b-c-d', '--'], ['a-b']],
  ['Uppercase<string>', ['A1'], ['Aé']],
  ['string & { brand: "id" }', ['a'], [{ brand: 'id' }]],
  ['readonly number[]', [[], [1]], [['1'], {}]],
  ['Names', [['a']], [[1]]],
  ['[]', [[]], [[1]]],
  ['[string, number?]', [['a'], ['a', 1]], [[], ['a', null], ['a', 1, 1]]],
  ['[string, ...number[]]', [['a', 1, 2]], [[], ['a', 'b']]],
  ['Shape', [{ kind: 'dot' }, { kind: 'box', side: 1 }], [{ kind: 'box' }]],
  ['User & { age: number }', [{ id: 1, age: 1 }], [{ id: 1 }, { age: 1 }]],
  ['Required<Omit<User, "id">>', [{ name: '' }], [{}]],
  ['Page<User>', [{ items: [{ id: 1 }] }], [{ items: [{}] }]],
  ['Extract<Shape, { side: number }>', [{ kind: 'box', side: 1 }], [{ kind: 'dot' }]],
  ['Record<Role, number>', [{ admin: 1, guest: 1 }], [{ admin: 1 }]],
  ['Record<string, number>', [{ a: 1 }], [{ a: '' }, []]],
  ['Record<number, string>', [{ 1: '' }], [{ a: '' }, { 1: 1 }]],
  ['{ id: 1; [key: `x-${string}`]: string }', [{ id: 1, 'x-a': '' }], [{ id: 1, 'x-a': 1 }]],
  ['{ a: 1; b?: never }', [{ a: 1 }], [{ a: 1, b: 1 }]],
  ['Tree', [{ children: [{ children: [] }] }], [{ children: [{}] }]],
  ['Deep<Tree>', [{ children: [{}] }], [{ children: [1] }]],
  ['Json | undefined', [{ a: [null, 1] }, null], []],
  ['Plain', [{ id: 1 }], [{}]],
  ['unknown', [1, null], []],
];

const RESULTS: Case[] = [
  ['Promise<void>', [null], [1]],
  ['Promise<Observable<User | undefined>>', [{ id: 1 }, null], [{}]],
  ['boolean | Observable<"a">', [true, false, 'a'], ['b']],
  ['ReturnType<typeof inferred>', [{ a: 1 }, { b: [] }], [{}, { b: [1] }]],
  ['Map<number, Set<string>>', [{ 1: ['a'] }], [{ 1: 'a' }]],
  ['{ a: string | undefined; run(): void }', [{}, { a: '' }], [{ a: null }]],
  ['(string | undefined)[]', [['a', null]], [[1]]],
  ['Readonly<Map<string, 1>>', [{ a: 1 }], [{ size: 2 }]],
  ['Money[]', [['1']], [[{ cents: 1 }]]],
];

const REFUSED: [type: string, side: 'param' | 'result', message: RegExp][] = [
  ['{ a: { b: any }[] }', 'param', /"a\.\*\.b" is `any`.*`unknown`/],
  ['ReturnType<typeof JSON.parse>', 'result', /is `any`/],
  ['Promise<Missing>', 'result', /cannot be resolved.*import/],
  ['{ a: Missing }', 'param', /"a" cannot be resolved.*import/],
  ['Orphan', 'param', /extends `Missing`/],
  ['T', 'param', /type parameter/],
  ['Partial<T>', 'param', /type parameter/],
  ['Promise<T>', 'result', /type parameter/],
  ['{ run(): void }', 'param', /"run" is a function/],
  ['symbol', 'result', /is a symbol/],
  ['Map<string, 1>', 'param', /is a Map.*Record/],
  ['Set<1>', 'param', /is a Set.*array/],
  ['Map<User, 1>', 'result', /keys/],
  ['{ a: Promise<1> }', 'result', /"a" is a Promise/],
  ['{ pipe(): void; on(): void }', 'result', /is a stream/],
  ['AsyncIterable<1>', 'result', /subscription/],
  ['Pick<Set<1>, typeof Symbol.iterator>', 'result', /collection/],
  ['RegExp', 'result', /built-in/],
  ['Error', 'result', /built-in/],
  ['[...string[], number]', 'param', /after its rest/],
  ['Grow<1>', 'param', /without end/],
  ['McpContent | User', 'result', /mcpContent\(\) in only some branches/],
  ['Changed', 'result', /"boss".*@Transform/],
  ['{ dto: Dto; user: User; bad: any }', 'param', /"bad"/],
];

const CLASSES = ['Dto', 'Child', 'Patch', 'Custom', 'Standard'];
const EVENTS = [
  'Observable<1>',
  'AsyncGenerator<1, string>',
  'Promise<AsyncIterable<1>>',
  'Observable<Tracked<1>>',
  'AsyncGenerator<Tracked<1> | 1>',
];
const OTHERS = [
  ...['Partial<Entity>', "Omit<Entity, 'id'>", 'Partial<Closed>'],
  ...['User', 'Other.User', 'Ring', 'Date', 'bigint', 'User | null | undefined'],
  ...['Documented', 'Vague', 'Entity', 'Closed'],
];
const TYPES = [
  ...[...PARAMS, ...RESULTS, ...REFUSED].map(([type]) => type),
  ...[...CLASSES, ...EVENTS, ...OTHERS],
];

const FILE = join(__dirname, 'in-memory.ts');
let program: ts.Program;
let writer: SchemaWriter;

beforeAll(() => {
  const parameters = TYPES.map((type, index) => `p${index}: ${type}`);
  const text = `${DECLARATIONS}\ndeclare function all<T>(${parameters.join(', ')}): void;`;
  const options: ts.CompilerOptions = {
    strict: true,
    module: ts.ModuleKind.Preserve,
    lib: ['lib.es2022.d.ts'],
    types: [],
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  const host = ts.createCompilerHost(options);
  const readFile = host.readFile.bind(host);
  host.readFile = (name) => (name === FILE ? text : readFile(name));
  program = ts.createProgram([FILE], options, host);
}, 60_000);

beforeEach(() => {
  writer = new SchemaWriter(ts, program);
});

function typeOf(text: string): ts.Type {
  const all = program.getSourceFile(FILE)!.statements.at(-1) as ts.FunctionDeclaration;
  return program.getTypeChecker().getTypeAtLocation(all.parameters[TYPES.indexOf(text)]!);
}

const param = (text: string): object => writer.parameter(typeOf(text)).schema;
const result = (text: string): object => writer.result(typeOf(text), undefined, false);
const ref = (name: string): object => ({ $ref: `#/definitions/${name}` });

function accepted(schema: object, values: unknown[]): unknown[] {
  const { definitions } = writer;
  const validate = new Ajv({ strict: false }).compile({ ...schema, definitions });
  return values.filter((value) => validate(value));
}

describe('the schema of a type', () => {
  it.each(PARAMS)('takes the values of %s as a param', (type, fits, misfits) => {
    expect(accepted(param(type), [...fits, ...misfits])).toEqual(fits);
  });

  it.each(RESULTS)('has the wire form of %s as a result', (type, fits, misfits) => {
    expect(accepted(result(type), [...fits, ...misfits])).toEqual(fits);
  });

  it.each(EVENTS)('is that of each event for %s', (type) => {
    expect(writer.result(typeOf(type), undefined, true)).toEqual({ type: 'number', const: 1 });
  });

  it.each(REFUSED)('refuses %s as a %s, and leaves nothing behind', (type, side, message) => {
    const write = (): object => (side === 'param' ? param(type) : result(type));
    expect(write).toThrow(InexpressibleType);
    expect(write).toThrow(message);
    expect([writer.definitions, writer.classes.size]).toEqual([{}, 0]);
  });

  it('marks a Date and a bigint', () => {
    expect(param('Date')).toEqual({ type: 'string', format: 'date-time', 'x-date': true });
    expect(result('bigint')).toEqual({ type: 'integer', 'x-bigint': true });
  });

  it.each([
    ['User | null | undefined', true, true],
    ['Shape', true, false],
    ['Date', false, false],
    ['[string, number?]', false, false],
    ['string & { brand: "id" }', false, false],
    ['unknown', false, true],
  ])('tells whether %s is an object, and optional', (type, isObject, takesUndefined) => {
    expect(writer.parameter(typeOf(type))).toMatchObject({ isObject, takesUndefined });
  });
});

describe('definitions', () => {
  it('have readable names and doc comments, and keep namesakes apart', () => {
    expect(['Page<User>', 'Other.User', 'Role | undefined'].map(param)).toEqual(
      ['Page_User', 'User_2', 'Role'].map(ref),
    );
    expect(writer.definitions.User).toEqual({
      type: 'object',
      description: 'A customer.',
      properties: {
        id: { type: 'number' },
        name: { type: 'string', description: 'Shown to all.', deprecated: true },
      },
      required: ['id'],
    });
  });

  it('are shared by params and results, unless the two differ', () => {
    expect([param('Tree'), result('Tree')]).toEqual([ref('Tree'), ref('Tree')]);
    expect([param('Ring'), result('Ring')]).toEqual([ref('Ring'), ref('Ring_Result')]);
    expect(writer.definitions.Link_Result).toHaveProperty('properties.ring', ref('Ring_Result'));
  });
});

describe('a class', () => {
  it.each(CLASSES)('is left to its rules or schema: %s', (name) => {
    expect([param(name), result(name)]).toEqual([{ 'x-class': name }, { 'x-class': name }]);
    expect(writer.classes.get(name)?.name?.text).toBe(name);
  });

  it('is left to @ApiProperty only as a result, and only if nothing is lost', () => {
    expect(result('Documented')).toEqual({ 'x-class': 'Documented' });
    expect(param('Documented')).toHaveProperty('$ref');
    expect(result('Vague')).toEqual(ref('Vague'));
    expect(writer.definitions.Vague).toHaveProperty('properties.tags', {
      type: 'array',
      items: { type: 'string' },
      description: 'Labels.',
    });
  });

  it.each([
    ['Entity', { id: 'number', full_name: 'string', label: 'string', boss: 'string' }],
    ['Closed', { id: 'number' }],
    ['Plain', { id: 'number' }],
  ])('has the properties that go out: %s', (name, types) => {
    result(name);
    const properties = Object.entries(types).map(([key, type]) => [key, { type }] as const);
    expect(writer.definitions[name]).toHaveProperty('properties', Object.fromEntries(properties));
  });
});

it.each(['Partial<Entity>', "Omit<Entity, 'id'>", 'Partial<Closed>'])(
  'leaves what a class excludes out of the result %s',
  (text) => {
    const schema: any = result(text);
    const { properties } = schema.$ref ? writer.definitions[schema.$ref.split('/').pop()] : schema;
    expect(Object.keys(properties).length).toBeGreaterThan(0);
    expect(Object.keys(properties).join()).not.toMatch(/password|secret/);
  },
);
