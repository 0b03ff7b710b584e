import { isRecord } from '../support/check-options.js';
import type { JsonSchema } from './json-schema.js';

const MAX_STEPS = 2000;
const LOWER = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems'];
const UPPER = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems'];

/** The value if it is an array, and else an empty one. */
export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

/** The keys that the fragment of a reference, such as `#/a/b`, goes through. */
export function stepsOf(fragment: string): string[] {
  let pointer = fragment;
  try {
    pointer = decodeURIComponent(fragment);
  } catch {
    // Its author did not escape a percent sign.
  }
  return pointer
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
}

/** What a fragment points to, if anything. */
export function valueAt(fragment: string, root: unknown): unknown {
  if (!/^#($|\/|%2f)/i.test(fragment)) return undefined;
  let at = root;
  for (const step of stepsOf(fragment)) {
    if (typeof at !== 'object' || at === null || !Object.hasOwn(at, step)) return undefined;
    at = (at as JsonSchema)[step];
  }
  return at;
}

/** What one `$ref` points to. A `$ref` there is not followed. */
export function targetOf(ref: string, document: object): unknown {
  const target = valueAt(ref, document);
  if (target !== undefined) return target;
  const hint = ref.startsWith('#')
    ? ''
    : ' Nothing is fetched, and only a document that is a file can refer to other files.';
  throw new Error(`The reference ${JSON.stringify(ref)} leads nowhere in the document.${hint}`);
}

/** The schemas that a value must fit as well as this one. */
export function partsOf(schema: JsonSchema, document: object): unknown[] {
  const target = typeof schema.$ref === 'string' ? [targetOf(schema.$ref, document)] : [];
  return [...target, ...listOf(schema.allOf)];
}

/** The lists of schemas, of each of which a value must fit one. */
export function choicesOf(schema: JsonSchema): unknown[][] {
  return [schema.oneOf, schema.anyOf].filter((list) => Array.isArray(list));
}

/** The types that a schema's own `type` names. */
export function ownTypes({ type, nullable }: JsonSchema): string[] | undefined {
  if (type === undefined) return undefined;
  return [...new Set([type, nullable === true ? 'null' : []].flat().map(String))];
}

/** The types that both allow. `undefined` allows any. */
export function commonTypes(a?: string[], b?: string[]): string[] | undefined {
  if (!a || !b) return a ?? b;
  const allows = (types: string[], type: string): boolean =>
    types.includes(type) || (type === 'integer' && types.includes('number'));
  return [...new Set([...a, ...b])].filter((type) => allows(a, type) && allows(b, type));
}

/** The type that the keywords of a schema without a `type` are about. */
export function impliedType(schema: JsonSchema): string | undefined {
  if (
    schema.properties ||
    schema.required ||
    schema.additionalProperties ||
    schema.patternProperties
  )
    return 'object';
  return schema.items || schema.prefixItems ? 'array' : undefined;
}

/** The schemas of an array's first positions, and of all after them, in either draft's spelling. */
export function itemsOf(schema: JsonSchema): { first: unknown[]; rest: unknown } {
  return Array.isArray(schema.items)
    ? { first: schema.items, rest: schema.additionalItems }
    : { first: listOf(schema.prefixItems), rest: schema.items };
}

/** The entries of `properties`, and the required names that it lacks. */
export function membersOf(schema: JsonSchema): [string, unknown][] {
  const members = new Map(Object.entries(isRecord(schema.properties) ? schema.properties : {}));
  const other = schema.patternProperties ? true : (schema.additionalProperties ?? true);
  for (const name of listOf(schema.required).map(String)) {
    if (!members.has(name)) members.set(name, other);
  }
  return [...members];
}

/** One schema with what `$ref` and `allOf` add to it, and the choices that are left. */
export function flatten(
  schema: unknown,
  document: object,
  seen = new Set<unknown>(),
): { flat: JsonSchema; choices: unknown[][] } {
  let flat: JsonSchema = {};
  const choices: unknown[][] = [];
  const pending = [schema];
  for (const part of pending) {
    if (part === false) flat.type = [];
    if (!isRecord(part) || seen.has(part) || seen.size > MAX_STEPS) continue;
    seen.add(part);
    flat = merge(flat, part);
    choices.push(...choicesOf(part));
    pending.push(...partsOf(part, document));
  }
  return { flat, choices };
}

/** The flat schemas that a value can fit, one for each way through the choices, as far as `budget` goes. */
export function* alternativesOf(
  schema: unknown,
  document: object,
  budget = { steps: MAX_STEPS },
): Generator<JsonSchema> {
  function* visit(parts: unknown[], made: Set<unknown>): Generator<JsonSchema> {
    const seen = new Set<unknown>();
    const { flat, choices } = flatten({ allOf: parts }, document, seen);
    budget.steps -= seen.size;
    if ([flat.type, flat.enum].some((list) => Array.isArray(list) && list.length === 0)) return;
    const choice = choices.find((each) => !made.has(each));
    if (!choice) {
      yield flat;
      return;
    }
    for (const option of choice) {
      if (budget.steps <= 0) return;
      yield* visit([...parts, option], new Set([...made, choice]));
    }
  }
  if (budget.steps > 0) yield* visit([schema], new Set());
}

/** Both at once. Where only one can stand, as with a description, it is that of `a`. */
function merge(a: JsonSchema, b: JsonSchema): JsonSchema {
  const merged: JsonSchema = { ...b, ...a, type: commonTypes(ownTypes(a), ownTypes(b)) };
  for (const key of ['$ref', 'allOf', 'oneOf', 'anyOf', 'nullable', 'const']) delete merged[key];
  const both = (x: unknown, y: unknown): unknown =>
    x === undefined || y === undefined ? (x ?? y) : { allOf: [x, y] };
  for (const key of [...LOWER, ...UPPER]) {
    const [x, y] = [a[key], b[key]];
    if (typeof x === 'number' && typeof y === 'number')
      merged[key] = LOWER.includes(key) ? Math.max(x, y) : Math.min(x, y);
  }
  const values = 'const' in b ? [b.const] : b.enum;
  if (Array.isArray(values)) {
    const isShared = (value: unknown): boolean =>
      listOf(a.enum).some((own) => own === value || (isObject(own) && isObject(value)));
    merged.enum = a.enum ? values.filter(isShared) : values;
  }
  if (a.required && b.required)
    merged.required = [...new Set([...listOf(a.required), ...listOf(b.required)])];
  for (const key of ['properties', 'patternProperties']) {
    const [own, other] = [a[key], b[key]];
    if (!isRecord(own) || !isRecord(other)) continue;
    const members = new Map(Object.entries(own));
    for (const [name, member] of Object.entries(other))
      members.set(name, both(members.get(name), member));
    merged[key] = Object.fromEntries(members);
  }
  if (isRecord(a.additionalProperties) && isRecord(b.additionalProperties))
    merged.additionalProperties = both(a.additionalProperties, b.additionalProperties);
  if ((a.items ?? a.prefixItems) !== undefined && (b.items ?? b.prefixItems) !== undefined) {
    const [x, y] = [itemsOf(a), itemsOf(b)];
    merged.prefixItems = Array.from({ length: Math.max(x.first.length, y.first.length) }, (_, at) =>
      both(x.first[at] ?? x.rest, y.first[at] ?? y.rest),
    );
    merged.items = both(x.rest, y.rest);
  }
  return merged;
}

function isObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}
