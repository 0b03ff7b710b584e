import { isRecord } from '../support/check-options.js';
import type { JsonSchema } from './json-schema.js';

/** Where named schemas stand in both kinds of document. */
export const SCHEMAS = '#/components/schemas/';

const BY_NAME = ['properties', 'patternProperties', 'definitions', '$defs', 'dependentSchemas'];
const NESTED = [
  'items',
  'prefixItems',
  'additionalItems',
  'additionalProperties',
  'contains',
  'propertyNames',
  'not',
  'if',
  'then',
  'else',
  'allOf',
  'anyOf',
  'oneOf',
];

/** An object with the same keys and changed values. */
export function mapValues<T, R>(
  object: Readonly<Record<string, T>>,
  change: (value: T, key: string) => R,
): Record<string, R> {
  return Object.fromEntries(
    Object.entries(object).map(([key, value]) => [key, change(value, key)]),
  );
}

/** A copy in which every schema, from the inside out, is changed. Defaults and examples are data, and stay. */
export function mapSchema(
  schema: JsonSchema,
  change: (schema: JsonSchema) => JsonSchema,
): JsonSchema {
  const visit = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(visit) : isRecord(value) ? mapSchema(value, change) : value;
  if (!isRecord(schema)) return schema;
  return change(
    mapValues(schema, (value, key) =>
      BY_NAME.includes(key) && isRecord(value)
        ? mapValues(value, visit)
        : NESTED.includes(key)
          ? visit(value)
          : value,
    ),
  );
}

/** What a chain of `$ref`s inside the document leads to, under the keywords that stand beside them. */
export function resolve<T>(node: T, document: object): T {
  let current: unknown = node;
  for (let hops = 0; isRecord(current) && typeof current.$ref === 'string'; hops++) {
    const { $ref, ...own } = current;
    const steps = $ref
      .split('/')
      .slice(1)
      .map((step) => decodeURIComponent(step).replaceAll('~1', '/').replaceAll('~0', '~'));
    const target =
      $ref.startsWith('#/') && hops < 32
        ? steps.reduce<unknown>(
            (at, step) =>
              Object.hasOwn(Object(at) as object, step) ? (at as JsonSchema)[step] : undefined,
            document,
          )
        : undefined;
    if (target === undefined)
      throw new Error(`The reference ${JSON.stringify($ref)} leads nowhere in the document.`);
    current = isRecord(target) ? { ...target, ...own } : target;
  }
  return current as T;
}
