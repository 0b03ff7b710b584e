// Holds the compiled validator to Nest's own ValidationPipe, over generated DTO classes and inputs.
import { ValidationPipe } from '@nestjs/common';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import * as cv from 'class-validator';
import fc from 'fast-check';
import { startApp } from './support/app';

let customCalls: string[] = [];

const custom =
  (
    name: string,
    verdict: (value: unknown) => unknown,
    options?: cv.ValidationOptions,
  ): PropertyDecorator =>
  (target, key) =>
    cv.registerDecorator({
      name,
      target: target.constructor,
      propertyName: key as string,
      options,
      validator: {
        validate: (value, args) => (
          customCalls.push(`${name} ${args!.targetName} ${args!.property}`),
          verdict(value) as boolean
        ),
        defaultMessage: () => '$property of $target is not fine: $value',
      },
    });

const DECORATORS: Record<string, () => PropertyDecorator> = {
  isString: () => cv.IsString(),
  isInt: () => cv.IsInt(),
  isNumber: () => cv.IsNumber(),
  isBoolean: () => cv.IsBoolean(),
  isArray: () => cv.IsArray(),
  min: () => cv.Min(1),
  max: () => cv.Max(1, { context: { hint: 1 } }),
  length: () => cv.Length(1, 3),
  isIn: () => cv.IsIn(['a', 1]),
  eachString: () => cv.IsString({ each: true }),
  optional: () => cv.IsOptional(),
  defined: () => cv.IsDefined(),
  allow: () => cv.Allow(),
  validateIf: () => cv.ValidateIf((object) => object.a !== 1),
  ruleIf: () => cv.IsNotEmpty({ validateIf: (_, value) => value !== null }),
  grouped: () => cv.IsPositive({ groups: ['g'] }),
  always: () => cv.IsNotIn([0], { always: true }),
  // One borrows a built-in's name, one is asynchronous without saying so, one returns no boolean.
  impostor: () => custom('isInt', (value) => value !== 'a'),
  undeclaredAsync: () => custom('later', async (value) => value !== 2),
  truthy: () => custom('truthy', (value) => value),
  eachAsync: () => custom('eachLater', async (value) => value !== 1, { each: true }),
  toString: () => Type(() => String),
  transform: () => Transform(({ value }) => (typeof value === 'string' ? value.length : value)),
  expose: () => Expose(),
  exclude: () => Exclude(),
};

const KEYS = ['a', 'b', 'c'];
const common = Object.keys(DECORATORS).filter((name) => !['expose', 'exclude'].includes(name));
const decorator = fc.oneof(
  { weight: 25, arbitrary: fc.constantFrom(...common) },
  { weight: 1, arbitrary: fc.constantFrom('expose', 'exclude') },
);
const { shape } = fc.letrec<any>((tie) => ({
  field: fc.record({
    decorators: fc.uniqueArray(decorator, { maxLength: 2 }),
    initial: fc.constantFrom(undefined, undefined, 1),
    nested: fc.option(tie('shape'), { freq: 2, maxDepth: 2, depthIdentifier: 'shape' }),
  }),
  shape: fc.record({
    fields: fc.dictionary(fc.constantFrom(...KEYS), tie('field'), { minKeys: 1, maxKeys: 2 }),
    base: fc.option(tie('shape'), { freq: 2, maxDepth: 1, depthIdentifier: 'shape' }),
  }),
}));

let classes = 0;
function toClass({ fields, base }: any): any {
  const entries = Object.entries<any>(fields);
  const Dto = class extends (base ? toClass(base) : class {}) {
    constructor() {
      super();
      for (const [key, { initial }] of entries)
        if (initial !== undefined) (this as any)[key] = initial;
    }
  };
  Object.defineProperty(Dto, 'name', { value: `Dto${classes++}` });
  for (const [key, { decorators, nested }] of entries) {
    const Nested = nested && toClass(nested);
    const all = [
      ...decorators.map((name: string) => DECORATORS[name]()),
      ...(Nested ? [cv.ValidateNested(), Type(() => Nested)] : [cv.Allow()]),
    ];
    for (const decorate of all) decorate(Dto.prototype, key);
  }
  return Dto;
}

const key = fc.oneof(
  { weight: 12, arbitrary: fc.constantFrom(...KEYS) },
  {
    weight: 1,
    arbitrary: fc.constantFrom('z', '__proto__', 'constructor', 'prototype', 'valueOf'),
  },
);
const { input } = fc.letrec<any>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(1, 1, 2, 0, 1.5, 'a', 'abcd', '', true, null),
    tie('input'),
    fc.array(tie('value'), { maxLength: 2 }),
  ),
  input: fc.dictionary(key, tie('value'), { maxKeys: 3, noNullPrototype: true }),
}));

const flag = fc.constantFrom(undefined, undefined, undefined, true);
const options = fc
  .record({
    transform: fc.boolean(),
    whitelist: fc.constantFrom(undefined, true),
    forbidNonWhitelisted: flag,
    skipMissingProperties: flag,
    skipNullProperties: flag,
    stopAtFirstError: flag,
    forbidUnknownValues: flag,
    groups: fc.constantFrom(undefined, undefined, undefined, ['g']),
    transformOptions: fc.constantFrom(
      undefined,
      undefined,
      { enableImplicitConversion: true },
      { exposeUnsetFields: false },
    ),
  })
  .map((all) => Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined)));

const flatten = (errors: cv.ValidationError[], path = ''): string[] =>
  errors.flatMap(({ property, constraints = {}, children = [], contexts }) => [
    ...Object.entries(constraints).map(
      ([rule, message]) =>
        `${path}/${property ?? ''} ${rule} ${message} ${JSON.stringify(contexts?.[rule])}`,
    ),
    ...flatten(children, `${path}/${property}`),
  ]);

it('gives the verdict, the errors and the instance of ValidationPipe, calling custom validators once', async () => {
  const counts = { accepted: 0, refused: 0 };
  for (const pipeOptions of fc.sample(options, { seed: 7, numRuns: 24 })) {
    let errors: string[] = [];
    const pipe = new ValidationPipe({
      ...pipeOptions,
      exceptionFactory: (found) => ((errors = flatten(found).sort()), new Error('refused')),
    });
    const observe = async (run: () => Promise<unknown>) => {
      [customCalls, errors] = [[], []];
      const value = await run().catch(() => 'refused');
      return {
        value,
        errors,
        calls: errors.length > 0 || value !== 'refused' ? customCalls : 'threw',
      };
    };
    const app = await startApp({ configure: (nest) => nest.useGlobalPipes(pipe) });
    const property = fc.asyncProperty(
      shape,
      fc.array(input, { minLength: 8, maxLength: 8 }),
      async (plan, inputs) => {
        const Dto = toClass(plan);
        app.server.add(Dto.name, (dto) => dto, { params: Dto });
        for (const text of inputs.map((each) => JSON.stringify(each))) {
          const expected = await observe(() =>
            pipe.transform(JSON.parse(text), { type: 'body', metatype: Dto }),
          );
          expect(await observe(() => app.server.call(Dto.name, JSON.parse(text)))).toStrictEqual(
            expected,
          );
          counts[expected.value === 'refused' ? 'refused' : 'accepted']++;
        }
      },
    );
    await fc.assert(property, { seed: 11 + counts.accepted, numRuns: 20 }).finally(app.close);
  }
  // Neither side of the comparison may be starved.
  expect(Math.min(counts.accepted, counts.refused)).toBeGreaterThan(500);
}, 60_000);
