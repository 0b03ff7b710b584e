import { Ajv } from 'ajv';
import { Type } from 'class-transformer';
import * as cv from 'class-validator';
import fc from 'fast-check';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { useApp } from '../support/app';

const app = useApp({ options: { docs: docs({ title: 'T', version: '1' }) } });

const RULES: Record<string, (options: cv.ValidationOptions) => PropertyDecorator> = {
  string: (options) => cv.IsString(options),
  int: (options) => cv.IsInt(options),
  number: (options) => cv.IsNumber({}, options),
  boolean: (options) => cv.IsBoolean(options),
  min: (options) => cv.Min(1, options),
  max: (options) => cv.Max(2, options),
  positive: (options) => cv.IsPositive(options),
  length: (options) => cv.Length(1, 2, options),
  minLength: (options) => cv.MinLength(2, options),
  pattern: (options) => cv.Matches(/^a/, options),
  contains: (options) => cv.Contains('.', options),
  isIn: (options) => cv.IsIn(['a', 1], options),
  isEnum: (options) => cv.IsEnum({ A: 'a', 2: 'Two', Two: 2 }, options),
  notEmpty: (options) => cv.IsNotEmpty(options),
};

const scalar = fc.constantFrom(1, 2, 0, 3, 1.5, 'a', 'a.', 'b.c', '', true, null);
const field = fc.record({
  rules: fc.uniqueArray(fc.constantFrom(...Object.keys(RULES)), { minLength: 1, maxLength: 2 }),
  isList: fc.boolean(),
  isOptional: fc.boolean(),
  isNested: fc.boolean(),
});
const leaf = fc.oneof(scalar, fc.array(scalar, { maxLength: 3 }));
const inner = fc.oneof(
  leaf,
  fc.record({ a: leaf }),
  fc.array(fc.record({ a: leaf }), { maxLength: 2 }),
);
const input = fc.oneof(
  { weight: 9, arbitrary: fc.record({ a: inner }, { requiredKeys: [] }) },
  { weight: 1, arbitrary: fc.record({ a: inner, z: scalar }) },
);

function toClass({ rules, isList, isOptional, isNested }: any): any {
  class Dto {}
  const each = { each: isList };
  const Nested = isNested && toClass({ rules });
  const own = Nested
    ? [cv.IsObject(each), cv.ValidateNested(each), Type(() => Nested)]
    : rules.map((name: string) => RULES[name](each));
  for (const decorate of [
    ...own,
    ...(isList ? [cv.ArrayMaxSize(2)] : []),
    ...(isOptional ? [cv.IsOptional()] : []),
  ])
    decorate(Dto.prototype, 'a');
  return class extends Dto {};
}

it('a schema accepts just what its validator accepts', async () => {
  const verdicts = { true: 0, false: 0 };
  const property = fc.asyncProperty(
    field,
    fc.array(input, { minLength: 30, maxLength: 30 }),
    async (plan, inputs) => {
      const Dto = toClass(plan);
      app.server.remove('m');
      app.server.add('m', () => true, { params: Dto, result: Dto });
      const { params, components } = await app.server.call<any>('rpc.describe', ['m']);
      const schema = {
        type: 'object',
        properties: { a: params[0].schema },
        required: params[0].required ? ['a'] : [],
        additionalProperties: false,
        components,
      };
      const fits = new Ajv({ strict: false }).compile(schema);
      for (const text of inputs.map((value) => JSON.stringify(value))) {
        const verdict = await app.server.call('m', JSON.parse(text)).catch(() => false);
        expect([text, fits(JSON.parse(text))]).toEqual([text, verdict]);
        verdicts[`${verdict}` as 'true']++;
      }
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 120 });
  expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(200);
}, 60_000);
