import { isDto, type DtoField } from '../params/dto/dto-metadata.js';
import type { RpcType } from '../protocol/method.js';
import { isRecord } from '../support/check-options.js';
import type { JsonSchema } from './json-schema.js';
import { PLAIN_KEYWORDS, typeOf, type ApiProperty } from './api-property.js';
import { beside, orNull } from './draft7.js';
import type { Member, Reading } from './members.js';
import { combine, keywordsOf } from './rules.js';

/** Gives the schemas of the types that a member names. */
export interface SchemaSource {
  of(type: RpcType | JsonSchema | undefined, reading: Reading): JsonSchema;
  subtypes(discriminator: NonNullable<DtoField['discriminator']>, reading: Reading): JsonSchema;
}

const BUILT_INS = new Map<unknown, JsonSchema>([
  [String, { type: 'string' }],
  [Number, { type: 'number' }],
  [Boolean, { type: 'boolean' }],
  [BigInt, { type: 'integer', 'x-bigint': true }],
  [Date, { type: 'string', format: 'date-time' }],
  [Array, { type: 'array' }],
  [Set, { type: 'array' }],
  [Map, { type: 'object' }],
]);

const SHAPE_KEYWORDS = [
  '$ref',
  'items',
  'properties',
  'additionalProperties',
  'oneOf',
  'anyOf',
  'allOf',
];
const SCALARS = ['string', 'number', 'integer', 'boolean'];

/** The schema of a type that is no class of the user's. */
export function builtIn(type: unknown, { isResult }: Reading): JsonSchema {
  // A param may be a date without a time, which the `format` would refuse.
  if (type === Date && !isResult) return { type: 'string', 'x-format': 'date-time' };
  return { ...BUILT_INS.get(type) };
}

/** The schema of one property, from its rules, its declaration and its `@ApiProperty`. */
export function memberSchema(member: Member, reading: Reading, source: SchemaSource): JsonSchema {
  const { field, documented, nullable } = member;
  let schema = shapeOf(member, reading, source);
  if (nullable) schema = orNull(schema);
  const initial = field?.default;
  if (initial !== undefined && typeof initial !== 'function' && !(initial instanceof Date))
    schema = { ...schema, default: initial };
  if (!documented) return schema;
  const said = pick(documented, PLAIN_KEYWORDS);
  if (documented.example !== undefined) said.examples = [documented.example];
  return schema.$ref ? beside(schema, said) : { ...said, ...schema };
}

// What the validator enforces on the value as it is sent wins over what the decorator says.
function shapeOf(
  { field, documented }: Member,
  reading: Reading,
  source: SchemaSource,
): JsonSchema {
  if (!field) return documented ? statedSchema(documented, reading, source) : {};
  const isNested = field.rules.some(({ type }) => type === 'nestedValidation');
  if (
    !documented ||
    (isNested && !reading.isResult && (field.transformedType ?? field.discriminator))
  )
    return derivedSchema(field, reading, source);
  // No rule looks into the classes that only the decorator names.
  const loose = reading.isResult ? reading : {};
  const stated = (): JsonSchema => statedSchema(documented, loose, source);
  const isConverted = field.hasTransform || (field.hasType && !isNested);
  const isStated = documented.hasOwnType || (field.hasTransform && !isDto(documented.type));
  const ruled = combine(field.rules.filter(({ each }) => !each).map(keywordsOf));
  const isOpen = !hasShape(ruled) && !field.rules.some(({ each }) => each);
  if (isStated && isOpen && hasShape(stated())) return beside(stated(), ruled);
  const derived = derivedSchema(field, reading, source);
  const isComplete = hasShape(derived) && !['array', 'object'].includes(derived.type as string);
  if (!isStated && isComplete) return derived;
  return merge(derived, stated(), isStated && (Boolean(reading.isResult) || isConverted));
}

function merge(derived: JsonSchema, stated: JsonSchema, statedWins: boolean): JsonSchema {
  if (!hasShape(stated)) return derived;
  if (!hasShape(derived)) return beside(stated, derived);
  const kindOf = ({ type }: JsonSchema): unknown => (type === 'integer' ? 'number' : type);
  if (derived.type === 'object' && !stated.type) return stated;
  if (!derived.type && !stated.type) return derived;
  if ('enum' in derived && SCALARS.includes(stated.type as string)) {
    const fits = (derived.enum as unknown[]).some((value) => typeof value === kindOf(stated));
    if (fits) return derived;
  }
  if (kindOf(derived) !== kindOf(stated)) return statedWins ? stated : derived;
  if (isRecord(derived.items) && isRecord(stated.items))
    return { ...derived, items: merge(derived.items, stated.items, statedWins) };
  if (!statedWins && derived.type !== 'object' && derived.type !== 'array') return derived;
  return { ...stated, ...derived, ...(stated.type === 'integer' && { type: 'integer' }) };
}

function hasShape(schema: JsonSchema): boolean {
  return (
    ['type', 'enum', 'const', '$ref', 'oneOf', 'anyOf'].some((key) => key in schema) ||
    (Array.isArray(schema.allOf) && schema.allOf.some(hasShape))
  );
}

function statedSchema(property: ApiProperty, reading: Reading, source: SchemaSource): JsonSchema {
  const type = typeOf(property);
  const written = pick(property, SHAPE_KEYWORDS);
  const values: unknown =
    typeof property.enum === 'function' ? (property.enum as () => unknown)() : property.enum;
  if (values) written.enum = Object.values(values);
  if (typeof type === 'string') written.type = type;
  let item = source.of(written, reading);
  const isComposed = ['$ref', 'oneOf', 'anyOf', 'allOf'].some((key) => key in written);
  if (typeof type !== 'string' && !isComposed)
    item = beside(source.of(type as RpcType, reading), item);
  return property.isArray && item.type !== 'array' ? { type: 'array', items: item } : item;
}

function derivedSchema(
  { rules, declaredType, transformedType, discriminator }: DtoField,
  reading: Reading,
  source: SchemaSource,
): JsonSchema {
  const own = combine(rules.filter(({ each }) => !each).map(keywordsOf));
  const isList =
    own.type === 'array' ||
    declaredType === Array ||
    declaredType === Set ||
    rules.some(({ each }) => each);
  const ofItem = isList ? combine(rules.filter(({ each }) => each).map(keywordsOf)) : own;
  const type = transformedType ?? (isList ? undefined : declaredType);
  const isChecked = reading.isResult || rules.some((rule) => rule.type === 'nestedValidation');
  // The rules say more than the declaration, except of a class and of what JSON has no type for.
  let item: JsonSchema;
  if (discriminator && isChecked) item = source.subtypes(discriminator, reading);
  else if (isDto(type) && SCALARS.includes(ofItem.type as string)) item = ofItem;
  else if (isDto(type)) item = isChecked ? source.of(type, reading) : { type: 'object' };
  else item = ofItem.type && type !== BigInt ? ofItem : { ...ofItem, ...builtIn(type, reading) };
  if (isList && isDto(type) && ofItem.type === 'array') item = { ...ofItem, items: item };
  let schema: JsonSchema = isList ? { ...combine([own, { type: 'array' }]), items: item } : item;
  if (declaredType === Map && (transformedType || isList))
    schema = { type: 'object', additionalProperties: item };
  if (!SCALARS.includes(item.type as string) && !item.enum) delete schema.uniqueItems;
  return schema;
}

function pick(property: ApiProperty, keys: string[]): JsonSchema {
  return Object.fromEntries(
    keys.filter((key) => property[key] !== undefined).map((key) => [key, property[key]]),
  );
}
