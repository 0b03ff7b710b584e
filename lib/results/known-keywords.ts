// The allow-list: shapes enforce these keywords themselves, and Ajv any other.
import { flatten, listOf } from '../schema/compose.js';
import type { JsonSchema } from '../schema/json-schema.js';
import { isRecord } from '../support/check-options.js';
import { OWN_FORMATS } from './scalar-shape.js';

const NOTES =
  /^(title|description|examples?|default|deprecated|readOnly|writeOnly|content\w+|discriminator|\$comment|\$schema|definitions|x-.*)$/;

const PLAIN = new Set([
  ...['type', 'nullable', 'properties', 'required', 'additionalProperties'],
  ...['items', 'prefixItems', 'additionalItems', 'minItems', 'maxItems'],
  ...['minLength', 'maxLength', 'pattern'],
  ...['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum'],
]);

/** The keywords of a schema that can refuse a value. */
export function demandsOf(schema: JsonSchema): string[] {
  return Object.keys(schema).filter((key) => schema[key] !== undefined && !NOTES.test(key));
}

/** The first keyword that needs Ajv, in a schema that is not composed of others. */
export function unknownKeywordOf(schema: JsonSchema): string | undefined {
  return demandsOf(schema).find((key) => !isKnown(key, schema[key]));
}

/** The values that `enum` or `const` allows, if they are all scalars. */
export function allowedBy(schema: JsonSchema): unknown[] | undefined {
  const values = 'const' in schema ? [schema.const] : schema.enum;
  if (!Array.isArray(values) || !values.every(isScalar)) return undefined;
  return listOf(values).filter((value) => !schema.enum || listOf(schema.enum).includes(value));
}

/** The values that a `not` rules out, as `@IsNotEmpty()` and its kind write it. */
export function forbiddenBy(not: unknown): unknown[] | undefined {
  if (!isRecord(not) || demandsOf(not).length !== 1) return undefined;
  return not.type === 'null' ? [null] : allowedBy(not);
}

/** Whether no value can fit two of the branches, since their types or one constant tell them apart. */
export function areDisjoint(branches: readonly unknown[], document: object): boolean {
  const flats = branches.map((branch) => flatten(branch, document).flat);
  const marks = flats.map((flat) => marksOf(flat, document));
  return flats.every((flat, index) =>
    flats.slice(0, index).every((other, before) => {
      const [own, theirs] = [kindsOf(flat), kindsOf(other)];
      if (own.length === 0 || theirs.length === 0) return false;
      const shared = own.filter((kind) => theirs.includes(kind));
      if (shared.some((kind) => kind !== 'object')) return false;
      const differs = ([name, values]: [string, unknown[]]): boolean =>
        marks[before]?.get(name)?.every((value) => !values.includes(value)) ?? false;
      return shared.length === 0 || [...(marks[index] ?? [])].some(differs);
    }),
  );
}

function kindsOf({ type }: JsonSchema): unknown[] {
  return listOf(type).map((each) => (each === 'integer' ? 'number' : each));
}

/** The required properties that have fixed values. */
function marksOf({ properties, required }: JsonSchema, document: object): Map<string, unknown[]> {
  const marks = new Map<string, unknown[]>();
  for (const [name, member] of Object.entries(properties ?? {})) {
    const values = allowedBy(flatten(member, document).flat);
    if (values && listOf(required).includes(name)) marks.set(name, values);
  }
  return marks;
}

function isKnown(keyword: string, value: unknown): boolean {
  if (keyword === 'const') return isScalar(value);
  if (keyword === 'enum') return listOf(value).every(isScalar);
  if (keyword === 'format') return OWN_FORMATS.has(value);
  if (keyword === 'not') return forbiddenBy(value) !== undefined;
  // As zod writes a record.
  if (keyword === 'propertyNames') return JSON.stringify(value) === '{"type":"string"}';
  return PLAIN.has(keyword);
}

function isScalar(value: unknown): boolean {
  return typeof value !== 'object' || value === null;
}
