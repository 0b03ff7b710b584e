import { isRecord } from '../support/check-options.js';
import type { JsonSchema } from './json-schema.js';
import { mapValues } from './walk.js';

/** What the references of a schema mean. */
export interface Links {
  /** The schema that a reference leads to, as it was written. */
  targetOf(ref: string): unknown;
  /** What stands for the reference in the document; `undefined` if nothing defines it. */
  relink(ref: string): JsonSchema | undefined;
}

const REFS = ['$ref', '$dynamicRef', '$recursiveRef'];
const BY_NAME = ['properties', 'patternProperties', 'dependencies', 'dependentSchemas'];
const IN_PLACE = ['allOf', 'anyOf', 'oneOf', 'if', 'then', 'else'];
const NESTED = [
  ...IN_PLACE,
  ...['not', 'items', 'prefixItems', 'additionalItems', 'unevaluatedItems', 'contains'],
  ...['additionalProperties', 'unevaluatedProperties', 'propertyNames'],
];
// What these name or hold moves to the document's components.
const DROPPED = [
  ...REFS,
  ...['$schema', '$id', '$anchor', '$dynamicAnchor', '$recursiveAnchor', '$vocabulary'],
  ...['$defs', 'definitions'],
];
const ANNOTATION = /^(title|description|default|examples?|deprecated|(read|write)Only|x-.*)$/;

/** A schema of any draft in the words of draft 7. What that draft cannot say is left open. */
export function toDraft7(given: JsonSchema, links: Links): JsonSchema {
  if (!isRecord(given)) return given;
  const visit = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(visit) : toDraft7(value as JsonSchema, links);
  const kept = Object.entries(given).filter(([key]) => !DROPPED.includes(key));
  const schema = mapValues(Object.fromEntries(kept), (value, key) => {
    if (BY_NAME.includes(key) && isRecord(value)) return mapValues(value, visit);
    return NESTED.includes(key) ? visit(value) : value;
  });
  const parts = partsOf(given, links, new Set([given]));
  translateItems(schema, parts);
  translateUnevaluated(schema, parts);
  translateDependencies(schema);
  // A choice that is not defined fits every value, so no other could be the only one to fit.
  if (Array.isArray(schema.oneOf) && schema.oneOf.some(isUndefinedRef)) {
    if (schema.anyOf) demand(schema, { anyOf: schema.oneOf });
    else schema.anyOf = schema.oneOf;
    delete schema.oneOf;
  }
  const ref = refOf(given);
  const whole = ref === undefined ? schema : beside(links.relink(ref) ?? { 'x-ref': ref }, schema);
  const { nullable, ...rest } = whole;
  return nullable === true ? orNull(rest) : rest;
}

/** Both schemas at once. Draft 7 ignores the keywords that stand beside a `$ref`. */
export function beside(first: JsonSchema, second: JsonSchema): JsonSchema {
  const isAnnotation = (key: string): boolean => key === 'nullable' || ANNOTATION.test(key);
  if (!first.$ref || Object.keys(second).every(isAnnotation)) return { ...first, ...second };
  return { ...second, allOf: [first, ...((second.allOf ?? []) as unknown[])] };
}

/** A schema that also takes null. */
export function orNull(schema: JsonSchema): JsonSchema {
  const isPlain =
    typeof schema.type === 'string' &&
    !['enum', 'const', 'not', 'allOf', 'anyOf', 'oneOf'].some((key) => key in schema);
  if (isPlain) return { ...schema, type: [...new Set([schema.type, 'null'])] };
  return Object.keys(schema).length === 0 ? schema : { anyOf: [schema, { type: 'null' }] };
}

function refOf(schema: JsonSchema): string | undefined {
  return REFS.map((key) => schema[key]).find((ref) => typeof ref === 'string');
}

function isUndefinedRef(schema: unknown): boolean {
  return isRecord(schema) && 'x-ref' in schema;
}

function demand(schema: JsonSchema, part: JsonSchema): void {
  schema.allOf = [...((schema.allOf ?? []) as unknown[]), part];
}

/** The other schemas that may apply to the same value. */
function partsOf(schema: JsonSchema, links: Links, seen: Set<unknown>): JsonSchema[] {
  const ref = refOf(schema);
  const direct = [
    ...IN_PLACE.flatMap((key) => schema[key]),
    ...Object.values({ ...(schema.dependencies as object) }),
    ...Object.values({ ...(schema.dependentSchemas as object) }),
    ref && (links.targetOf(ref) ?? { additionalProperties: true, items: true }),
  ] as unknown[];
  return direct.flatMap((part) => {
    if (!isRecord(part) || seen.has(part)) return [];
    return [part, ...partsOf(part, links, seen.add(part))];
  });
}

function translateItems(schema: JsonSchema, parts: JsonSchema[]): void {
  const { prefixItems, unevaluatedItems, minContains } = schema;
  if (prefixItems) {
    if (schema.items !== undefined) schema.additionalItems = schema.items;
    schema.items = prefixItems;
  }
  const isOpen = [schema, ...parts].some(
    (part) =>
      'contains' in part ||
      'additionalItems' in part ||
      ('items' in part && !Array.isArray(part.items)) ||
      (part !== schema && 'unevaluatedItems' in part),
  );
  if (unevaluatedItems !== undefined && !isOpen) {
    const tuples = [schema, ...parts].map((part) => (part.prefixItems ?? part.items ?? []) as []);
    const length = Math.max(...tuples.map((tuple) => tuple.length));
    if (length === 0) schema.items = unevaluatedItems;
    else {
      schema.items = Array.from({ length }, (_, index) => tuples[0]?.[index] ?? {});
      schema.additionalItems = unevaluatedItems;
    }
  }
  if (minContains === 0) delete schema.contains;
  delete schema.prefixItems;
  delete schema.unevaluatedItems;
  delete schema.minContains;
  delete schema.maxContains;
}

// `additionalProperties` sees only the names beside it, so those of the parts are repeated there.
function translateUnevaluated(schema: JsonSchema, parts: JsonSchema[]): void {
  const rest = schema.unevaluatedProperties;
  delete schema.unevaluatedProperties;
  const isOpen = parts.some(
    (part) => (part.additionalProperties ?? part.unevaluatedProperties ?? false) !== false,
  );
  if (rest === undefined || isOpen || 'additionalProperties' in schema) return;
  for (const key of ['properties', 'patternProperties']) {
    const names = parts.flatMap((part) => Object.keys(part[key] ?? {}));
    if (names.length === 0) continue;
    const repeated = Object.fromEntries(names.map((name) => [name, {}]));
    schema[key] = { ...repeated, ...(schema[key] as object) };
  }
  schema.additionalProperties = rest;
}

function translateDependencies(schema: JsonSchema): void {
  for (const dependencies of [schema.dependentRequired, schema.dependentSchemas]) {
    if (!dependencies) continue;
    if (schema.dependencies) demand(schema, { dependencies });
    else schema.dependencies = dependencies;
  }
  delete schema.dependentRequired;
  delete schema.dependentSchemas;
}

/** What a reference leads to inside a schema: by a pointer, an anchor or an `$id`. */
export function targetIn(root: JsonSchema, ref: string): unknown {
  const [id, fragment = ''] = ref.split('#');
  const base = id ? find(root, (node) => node.$id === id) : root;
  if (fragment && !fragment.startsWith('/')) {
    return find(
      base,
      (node) =>
        node.$anchor === fragment ||
        node.$dynamicAnchor === fragment ||
        node.$id === `#${fragment}`,
    );
  }
  let at: unknown = base;
  for (const step of fragment.split('/').slice(1)) {
    const key = decodeURIComponent(step).replaceAll('~1', '/').replaceAll('~0', '~');
    at = Object.hasOwn(Object(at) as object, key) ? (at as JsonSchema)[key] : undefined;
  }
  return at;
}

function find(node: unknown, fits: (node: JsonSchema) => boolean): unknown {
  if (typeof node !== 'object' || !node) return undefined;
  if (fits(node as JsonSchema)) return node;
  return Object.values(node)
    .map((child) => find(child, fits))
    .find(Boolean);
}
