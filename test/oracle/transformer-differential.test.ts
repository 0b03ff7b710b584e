// Holds the building of DTOs to Nest's own ValidationPipe, over generated classes and inputs.
import { ValidationPipe } from '@nestjs/common';
import { ClassTransformOptions, Exclude, Expose, Transform, Type } from 'class-transformer';
import { Allow, IsNotEmpty } from 'class-validator';
import fc from 'fast-check';
import { withApp } from '../support/app';

let transformed: string[] = [];
class Stack extends Array {}
class Queue {
  items: unknown[] = [];
  push(item: unknown) {
    this.items.push(item);
  }
}
class Other {
  @Type(() => String) a: unknown;
}
const mark = (name: string, options?: object) =>
  Transform(({ value, key }) => (transformed.push(`${name} ${key}`), [name, value]), options);
const discriminator = (Nested: any) => ({
  property: 'c',
  subTypes: [
    { name: 'a', value: Nested },
    { name: '1', value: Other },
  ],
});

const DECORATORS: Record<string, (Nested: any) => PropertyDecorator> = {
  notEmpty: () => IsNotEmpty(),
  string: () => Type(() => String),
  number: () => Type(() => Number),
  boolean: () => Type(() => Boolean),
  date: () => Type(() => Date),
  buffer: () => Type(() => Buffer),
  bigint: () => Type(() => BigInt),
  object: () => Type(() => Object),
  map: () => Type(() => Map),
  anEnum: () => Type(() => ({ A: 'a' }) as any),
  missing: () => Type(() => undefined as any),
  declared: () => Type(),
  nested: (Nested) => Type(() => Nested),
  chosen: (Nested) => Type((help) => (help!.object.a === 1 ? Nested : String)),
  chosenByRest: (Nested) => Type((...all) => (all[0]?.object.a ? Nested : Number)),
  subtypes: (Nested) => Type(() => Other, { discriminator: discriminator(Nested) }),
  keptSubtypes: (Nested) =>
    Type(() => Other, { discriminator: discriminator(Nested), keepDiscriminatorProperty: true }),
  mark: () => mark('any'),
  toClass: () => mark('toClass', { toClassOnly: true }),
  toPlain: () => mark('toPlain', { toPlainOnly: true }),
  grouped: () => mark('grouped', { groups: ['g'] }),
  versioned: () => mark('versioned', { since: 2, until: 3 }),
  raw: () => Transform(({ obj, key }) => obj[key]),
  keysOfObj: () => Transform(({ obj }) => Object.keys(obj)),
  options: () => Transform(({ options, type }) => [type, Object.keys(options).sort()]),
  unset: () => Transform(() => undefined),
  deleting: () => Transform(({ obj, value }) => (delete obj.b, value)),
};
const EXPOSURES: typeof DECORATORS = {
  expose: () => Expose(),
  renamed: () => Expose({ name: 'z' }),
  exposeGroup: () => Expose({ groups: ['g'] }),
  exposeSince: () => Expose({ since: 3 }),
  exclude: () => Exclude(),
  excludeToPlain: () => Exclude({ toPlainOnly: true }),
};
const DECLARED = { String, Number, Boolean, Object, Map, Set, Stack, Queue, Other };

const mostly = <T>(usual: T[], rare: T[], weight: number) =>
  fc.oneof(
    { weight, arbitrary: fc.constantFrom(...usual) },
    { weight: 1, arbitrary: fc.constantFrom(...rare) },
  );
const { shape } = fc.letrec<any>((tie) => ({
  field: fc.record({
    decorators: fc.uniqueArray(
      mostly([...Object.keys(DECORATORS), 'nested'], Object.keys(EXPOSURES), 15),
      { maxLength: 2 },
    ),
    declared: mostly(['none'], Object.keys(DECLARED), 1),
    member: mostly(['none', 'initial'], ['getter', 'setter', 'method', 'arrow'], 5),
    hasRule: fc.boolean(),
  }),
  shape: fc.record({
    fields: fc.dictionary(fc.constantFrom('a', 'b', 'c'), tie('field'), { minKeys: 1 }),
    strategy: mostly(['none'], ['expose', 'exclude'], 20),
    nested: fc.option(tie('shape'), { freq: 2, maxDepth: 2, depthIdentifier: 'shape' }),
    base: fc.option(tie('shape'), { freq: 2, maxDepth: 1, depthIdentifier: 'shape' }),
  }),
}));

const arrow = () => 1;
const MEMBERS: Record<string, PropertyDescriptor> = {
  getter: { get: () => 'got' },
  method: { value: arrow, writable: true },
  setter: {
    set(this: any, value) {
      this.stored = value;
    },
  },
};
const INITIAL: Record<string, unknown> = { initial: 7, arrow };

let classes = 0;
function toClass({ fields, strategy, nested, base }: any): any {
  const entries = Object.entries<any>(fields);
  const Dto = class extends (base ? toClass(base) : class {}) {
    constructor() {
      super();
      for (const [key, { member }] of entries) {
        const field = { value: INITIAL[member], writable: true, enumerable: true };
        if (field.value) Object.defineProperty(this, key, { ...field, configurable: true });
      }
    }
  };
  Object.defineProperty(Dto, 'name', { value: `Dto${classes++}` });
  const Nested = nested ? toClass(nested) : Other;
  if (strategy !== 'none') (strategy === 'expose' ? Expose() : Exclude())(Dto);
  Allow()(Dto.prototype, 'always');
  for (const [key, { decorators, declared, member, hasRule }] of entries) {
    if (MEMBERS[member]) Object.defineProperty(Dto.prototype, key, MEMBERS[member]);
    Reflect.defineMetadata('design:type', (DECLARED as any)[declared], Dto.prototype, key);
    for (const name of decorators)
      (DECORATORS[name] ?? EXPOSURES[name])(Nested)(Dto.prototype, key);
    if (hasRule) Allow()(Dto.prototype, key);
  }
  return Dto;
}

// The pipe changes its input, so an input is a function that makes it anew.
type Make = () => unknown;
const then = (resolve: (value: null) => void) => resolve(null);
const EXOTIC: Make[] = [
  () => undefined,
  () => new Date(5),
  () => Buffer.from('ab'),
  () => new Map([['a', 1]]),
  () => new Set([1, 'a']),
  () => Object.assign(new Other(), { a: 1, prototype: 2 }),
  () => Object.assign(Object.create(null), { a: 1, prototype: 2 }),
  () => Object.assign(Object.create({ b: 1 }), { a: 1 }),
  () => Object.assign([], { 0: 1, 2: 'a' }),
  () => ({ toString: 1, $ne: null }),
  () => ({ toString: 1, valueOf: 1 }),
  () => [null],
  () => arrow,
  () => ({ then: 1 }),
  () => ({ then }),
];
const key = mostly(['a', 'b', 'c'], ['z', '_x', '__proto__', 'constructor', 'prototype'], 4);
const { input } = fc.letrec<{ value: Make; input: Make }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(1, 0, 1.5, 'a', '1', '', 'false', true, null).map((value) => () => value),
    fc.constantFrom(...EXOTIC),
    tie('input'),
    fc.array(tie('value'), { maxLength: 2 }).map((items) => () => items.map((make) => make())),
  ),
  input: fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }).map((entries) => {
    const make = () => Object.fromEntries(entries.map(([name, each]) => [name, each()]));
    return Object.assign(make, { [fc.toStringMethod]: () => fc.stringify(make()) });
  }),
}));

/** All that a handler can tell of a value: its classes, its keys in order, and its contents. */
function picture(value: any): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const type = Object.getPrototypeOf(value)?.constructor?.name;
  if (value instanceof Date || Buffer.isBuffer(value)) return [type, JSON.stringify(value)];
  if (value instanceof Map || value instanceof Set) return [type, [...value].map(picture)];
  // Nest 11 leaves the gaps of an array that a @Transform takes from `obj`; Nest 12 closes them.
  if (Array.isArray(value)) return [type, Object.values(value).map(picture)];
  return [type, Object.entries(value).map(([name, member]) => [name, picture(member)])];
}

const OPTIONS: (ClassTransformOptions | undefined)[] = [
  undefined,
  {},
  { enableImplicitConversion: true },
  { exposeDefaultValues: true },
  { enableImplicitConversion: true, exposeDefaultValues: true },
  { exposeUnsetFields: false },
  { excludeExtraneousValues: true },
  { strategy: 'excludeAll' },
  { groups: ['g'] },
  { version: 2 },
  { excludePrefixes: ['_'] },
  { ignoreDecorators: true },
  { enableCircularCheck: true },
  { targetMaps: [{ target: Other, properties: { b: Number } }] },
];

it.each(OPTIONS.map((options, seed) => [options, seed] as const))(
  'gives the verdict and the instance of ValidationPipe, with %j',
  (transformOptions, seed) => {
    const pipe = new ValidationPipe({ transform: true, transformOptions });
    return withApp({ configure: (nest) => nest.useGlobalPipes(pipe) }, async ({ server }) => {
      let accepted = 0;
      const property = fc.asyncProperty(
        shape,
        fc.array(input, { minLength: 8, maxLength: 8 }),
        async (plan, inputs) => {
          const Dto = toClass(plan);
          // Dates and bigints under a rule are read more strictly than by the pipe, on purpose.
          fc.pre(!hasExactType(plan));
          server.add(Dto.name, (dto) => ({ got: picture(dto) }), { params: Dto });
          for (const make of inputs) {
            transformed = [];
            const expected = await pipe.transform(make(), { type: 'body', metatype: Dto }).then(
              (dto) => ({ got: picture(dto), transformed }),
              () => -32602,
            );
            transformed = [];
            const actual = await server.call(Dto.name, make() as object).then(
              (result) => ({ ...(result as object), transformed }),
              (error) => (refusesBuiltIn(error, make()) ? 'built-in' : (error.code ?? error)),
            );
            if (actual === 'built-in') continue;
            expect({ input: make(), outcome: actual }).toEqual({
              input: make(),
              outcome: expected,
            });
            if (expected !== -32602) accepted++;
          }
        },
      );
      await fc.assert(property, { seed, numRuns: seed < 5 ? 40 : 10, endOnFailure: true });
      expect(accepted).toBeGreaterThan(30);
    });
  },
);

/** Whether the class may have a Date or a bigint with a rule. */
function hasExactType(plan: any): boolean {
  const shapes = (each: any): any[] =>
    each ? [each, ...shapes(each.base), ...shapes(each.nested)] : [];
  const fields = shapes(plan).flatMap((each) => Object.entries<any>(each.fields));
  const exact = fields
    .filter(([, field]) => /date|bigint/.test(field.decorators.join()))
    .map(([at]) => at);
  return fields.some(
    ([at, field]) => exact.includes(at) && (field.hasRule || field.decorators.includes('notEmpty')),
  );
}

/** A date, bytes or a collection in the place of a nested DTO is refused, though the pipe takes it. */
function refusesBuiltIn(error: any, input: unknown): boolean {
  const [violation] = error.data?.violations ?? [];
  if (violation?.rule !== 'isObject') return false;
  let value: any = input;
  for (const name of violation.path.match(/\w+/g))
    value = value instanceof Set ? [...value][name] : value?.[name];
  return [Date, Buffer, Map, Set].some((type) => value instanceof type);
}
