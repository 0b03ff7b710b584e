// Holds the compiled validator to Nest's own ValidationPipe, over generated DTO classes and inputs.
import { ValidationPipe } from '@nestjs/common';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import * as cv from 'class-validator';
import fc from 'fast-check';
import { startApp, withApp } from '../support/app';
import { NOT_RULES, RULES } from '../support/validator-rules';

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

@cv.ValidatorConstraint()
class Even {
  validate(value: unknown, { constraints }: cv.ValidationArguments) {
    customCalls.push(`even ${constraints}`);
    return value === 0 || value === 2;
  }
}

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
  byClass: () => cv.Validate(Even, [2], { context: { by: 'class' } }),
  byObject: () => cv.ValidateBy({ name: 'odd', validator: { validate: (value) => value === 1 } }),
  promised: () => cv.ValidatePromise(),
  nestedAgain: () =>
    cv.ValidateNested({ each: true, context: { deep: true }, message: '$target $value' }),
  sharesContext: () => cv.Max(0, { context: { other: 2 } }),
  groupedOptional: () => cv.IsOptional({ groups: ['g'] }),
  toString: () => Type(() => String),
  transform: () => Transform(({ value }) => (typeof value === 'string' ? value.length : value)),
  expose: () => Expose(),
  exclude: () => Exclude(),
};

const KEYS = ['a', 'b', 'c'];
const common = Object.keys(DECORATORS).filter((name) => !['expose', 'exclude'].includes(name));
const ruleOptions = fc.record(
  {
    each: fc.boolean(),
    always: fc.boolean(),
    groups: fc.constantFrom([], ['g'], ['h']),
    context: fc.constant({ code: 7 }),
    message: fc.constantFrom<any>(
      '$property $value $constraint1 $target',
      ({ value, targetName, property, object }: cv.ValidationArguments) =>
        `${typeof value} ${targetName} ${property} ${Object.keys(object)}`,
    ),
    validateIf: fc.constant((_: object, value: unknown) => value !== 1),
  },
  { requiredKeys: [] },
);
const anyRule = fc
  .tuple(fc.constantFrom(...RULES), ruleOptions)
  .map(([{ name, args }, given]) => ({ name, args: [...args, given] }));
const decorator = fc.oneof(
  { weight: 8, arbitrary: anyRule },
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
      ...decorators.map((each: any) =>
        typeof each === 'string' ? DECORATORS[each]() : (cv as any)[each.name](...each.args),
      ),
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
    skipUndefinedProperties: flag,
    always: flag,
    strictGroups: flag,
    dismissDefaultMessages: flag,
    enableDebugMessages: flag,
    disableErrorMessages: flag,
    validateCustomDecorators: flag,
    errorHttpStatusCode: fc.constantFrom(undefined, 422),
    validatorPackage: fc.constantFrom(undefined, cv),
    validationError: fc.constantFrom(
      undefined,
      { value: false },
      { target: false },
      { target: true, value: true },
    ),
    transformOptions: fc.constantFrom(
      undefined,
      undefined,
      { enableImplicitConversion: true },
      { exposeUnsetFields: false },
    ),
  })
  .map((all) => Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined)));

it('gives the verdict, the errors and the instance of ValidationPipe, calling custom validators once', async () => {
  const counts = { accepted: 0, refused: 0 };
  for (const pipeOptions of fc.sample(options, { seed: 7, numRuns: 24 })) {
    let errors: cv.ValidationError[] = [];
    const pipe = new ValidationPipe({
      ...pipeOptions,
      exceptionFactory: (found) => ((errors = found), new Error('refused')),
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

it("has a sample of every one of class-validator's decorators", () => {
  const exported = Object.entries(cv).filter(
    ([name, value]) => /^[A-Z]/.test(name) && typeof value === 'function',
  );
  const listed = new Set([...RULES.map(({ name }) => name), ...NOT_RULES]);
  expect([...listed].sort()).toEqual(exported.map(([name]) => name).sort());
});

// Half a surrogate pair and a number with an exponent make some of the rules throw.
const ODD = [null, '', 'a', '\ud800@\ud800.com', 1e-7, -1, true, [], [1, 1], { length: 9 }];

it('agrees with ValidationPipe on each decorator, and refuses where a rule throws', async () => {
  let errors: unknown;
  const settings = {
    transform: true,
    exceptionFactory: (found: unknown) => ((errors = found), new Error('refused')),
  };
  const pipe = new ValidationPipe(settings);
  const throwing = new Set<string>();
  await withApp({ configure: (nest) => nest.useGlobalPipes(pipe) }, async ({ server }) => {
    for (const { name, args, valid } of RULES) {
      for (const each of [false, true]) {
        const decorate = (cv as any)[name](...args, { each, context: { name } });
        const Dto = toClass({ fields: {} });
        decorate(Dto.prototype, 'a');
        server.add(Dto.name, (dto) => dto, { params: Dto });
        const observe = async (run: Promise<unknown>) => {
          errors = undefined;
          const outcome = await run.then(
            (value) => ({ value, thrown: undefined }),
            (thrown) => ({ value: undefined, thrown }),
          );
          return { ...outcome, errors };
        };
        for (const item of [valid, ...ODD]) {
          const a = each ? [valid, item] : item;
          const real = await observe(
            Promise.resolve().then(() => pipe.transform({ a }, { type: 'body', metatype: Dto })),
          );
          const ours = await observe(Promise.resolve().then(() => server.call(Dto.name, { a })));
          if (item === valid) expect([name, real.thrown]).toEqual([name, undefined]);
          expect([name, a, ours.thrown?.code]).toEqual([name, a, real.thrown && -32602]);
          if (real.thrown && !real.errors) throwing.add(name);
          else expect([ours.value, ours.errors]).toStrictEqual([real.value, real.errors]);
        }
      }
    }
  });
  expect([...throwing]).toEqual(expect.arrayContaining(['IsByteLength', 'IsEmail', 'IsNumber']));
}, 60_000);

it('knows the fields of the installed Nest and class-validator, so ordinary DTOs stay compiled', async () => {
  const pipe = new ValidationPipe({ transform: true, whitelist: true });
  const Dto = toClass({ fields: { a: { decorators: ['optional', 'isInt', 'max'] } } });
  await withApp({ configure: (nest) => nest.useGlobalPipes(pipe) }, async ({ server }) => {
    server.add('plain', (dto) => dto, { params: Dto });
    const library = jest.spyOn(cv.Validator.prototype, 'validate');
    await server.call('plain', { a: 1 });
    expect(library).not.toHaveBeenCalled();
    await pipe.transform({ a: 1 }, { type: 'body', metatype: Dto });
    expect(library).toHaveBeenCalledTimes(1);
    library.mockRestore();
  });
});
