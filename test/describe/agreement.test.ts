import { ApiExtraModels, ApiProperty, getSchemaPath } from '@nestjs/swagger';
import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import { Expose, instanceToPlain, Transform, Type } from 'class-transformer';
import * as cv from 'class-validator';
import fc from 'fast-check';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { useApp } from '../support/app';

class Dog {}
class Fish {}

@ApiExtraModels(Dog)
@RpcController()
class PetsRpc {
  @ApiExtraModels(Fish)
  @RpcMethod('pet', { result: { anyOf: [Dog, Fish].map((pet) => ({ $ref: getSchemaPath(pet) })) } })
  pet() {}
}

const app = useApp({ providers: [PetsRpc], options: { docs: docs({ title: 'T', version: '1' }) } });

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

/** Adds a method, and gives its description and a strict draft 7 check of any schema in it. */
async function described(options: object) {
  app.server.remove('m');
  app.server.add('m', () => true, options);
  const method = await app.server.call<any>('rpc.describe', ['m']);
  const ajv = new Ajv({ strictTypes: false, strictTuples: false });
  addFormats(ajv).addVocabulary(['components', 'x-format', 'x-ref']);
  const fits = (schema: object, value: unknown) =>
    ajv.validate({ allOf: [schema], components: method.components }, value);
  return { ...method, fits };
}

function dto(...decorators: PropertyDecorator[]) {
  class Dto {}
  for (const decorate of decorators) decorate(Dto.prototype, 'a');
  return Dto;
}

async function expectAgreement(params: object, values: unknown[]) {
  const { fits, params: listed } = await described({ params });
  const verdicts = [];
  for (const a of values) {
    const verdict = await app.server.call('m', { a }).catch(() => false);
    expect([a, fits(listed[0].schema, a)]).toEqual([a, verdict]);
    verdicts.push(verdict);
  }
  expect(verdicts).toContain(true);
}

it.each<[string, PropertyDecorator[], unknown[]]>([
  ['email', [cv.IsEmail()], ['jörg@example.com', 1]],
  ['url', [cv.IsUrl()], ['example.com', 'https://example.com/ü']],
  ['host', [cv.IsFQDN({ allow_underscores: true })], ['a_b.example.com', 'bücher.example']],
  ['IPv6', [cv.IsIP(6)], ['fe80::1%eth0']],
  ['IPv4', [cv.IsIP(4)], ['192.0.2.1', 'a']],
  ['date string', [cv.IsDateString()], ['2024-02-01', '2024-02-01T09:30']],
  ['RFC 3339', [cv.IsRFC3339()], ['2024-02-01T09:30:60Z']],
  ['Date', [cv.IsDate(), Type(() => Date)], ['2024-02-01', 1]],
  ['locale', [cv.IsNumberString({ locale: 'de-DE' })], ['1,5']],
  ['divisor', [cv.IsDivisibleBy(2.5)], [4, 5]],
  ['pattern', [cv.Matches(new RegExp('^a\\-b$'))], ['a-b']],
  ['unique objects', [cv.ArrayUnique()], [[{}, {}]]],
  ['@ValidateIf', [cv.ValidateIf((_, v) => v !== null), cv.IsString()], [null, 'a', 1]],
  ['nullable against a rule', [ApiProperty({ nullable: true }), cv.IsString()], [null, 'a']],
  ['a type against a rule', [ApiProperty({ type: Number }), cv.IsString()], [1, 'a']],
  [
    'a type with a @Transform',
    [ApiProperty({ type: String }), Transform(({ value }) => value.length), cv.IsInt()],
    ['1.5', true],
  ],
])('agrees on %s', (_, decorators, values) => expectAgreement(dto(...decorators), values));

it.each<[string, object, unknown[]]>([
  ['a tuple', { prefixItems: [{ type: 'string' }], items: false }, [['a'], [1], ['a', 1]]],
  ['unevaluatedItems', { allOf: [{ prefixItems: [{}] }], unevaluatedItems: false }, [[1], [1, 2]]],
  ['minContains', { contains: { const: 1 }, minContains: 0, maxContains: 2 }, [[2]]],
  [
    'dependencies',
    { dependentRequired: { x: ['y'] }, dependentSchemas: { x: { required: ['z'] } } },
    [
      { x: 1, y: 1 },
      { x: 1, z: 1 },
      { x: 1, y: 1, z: 1 },
    ],
  ],
  [
    'unevaluatedProperties beside a $ref',
    { $ref: '#/$defs/point', unevaluatedProperties: false },
    [{ x: 1 }, { x: 'a' }, { y: 1 }],
  ],
])('says %s of 2020-12 in draft 7', (_, a, values) => {
  const $schema = 'https://json-schema.org/draft/2020-12/schema';
  const $defs = { point: { properties: { x: { type: 'number' } } } };
  return expectAgreement({ $schema, $defs, type: 'object', properties: { a } }, values);
});

class Cat {
  @ApiProperty() lives!: number;
}

it('describes a result as class-transformer sends it', async () => {
  class Decimal {}
  @ApiExtraModels(Cat)
  class Owner {
    @ApiProperty() @Expose({ name: 'first_name' }) firstName: string = 'Ann';
    @cv.IsString() @Expose({ name: 'last_name', toPlainOnly: true }) lastName: string = 'Lee';
    @ApiProperty({ type: String }) @cv.IsDefined() @Transform(() => '1.5') price: Decimal =
      new Decimal();
    @ApiProperty({ nullable: true })
    @cv.ValidateIf((_, v) => v !== null)
    @cv.IsString()
    note!: string | null;
    @ApiProperty({ type: 'array', items: { $ref: getSchemaPath(Cat) } })
    @cv.IsArray()
    cats: Cat[] = [{ lives: 9 }];
    @ApiProperty({ oneOf: [{ $ref: getSchemaPath('Lost') }, { type: 'string' }] })
    other: unknown = 'a';
  }
  const { fits, result, components } = await described({ result: Owner });
  const sent = { ...instanceToPlain(new Owner()), note: null };
  expect(Object.keys(components.schemas.Owner.properties).sort()).toEqual(Object.keys(sent).sort());
  expect(fits(result.schema, sent)).toBe(true);
  for (const wrong of [{ cats: [{}] }, { price: {} }, { note: undefined }])
    expect([wrong, fits(result.schema, { ...sent, ...wrong })]).toEqual([wrong, false]);
});

it('defines the extra models of a controller and of a method', async () => {
  const { components } = await app.server.call<any>('rpc.describe', ['pet']);
  expect(Object.keys(components.schemas).sort()).toEqual(['Dog', 'Fish']);
});

it('requires a param whose @ValidateIf spares only null', async () => {
  const params = dto(
    cv.ValidateIf((_, v) => v !== null),
    cv.IsString(),
  );
  expect((await described({ params })).params[0].required).toBe(true);
  await expect(app.server.call('m', {})).rejects.toMatchObject({ code: -32602 });
});
