import { isRecord } from '../support/check-options.js';
import type { JsonSchema, OpenRpcDocument, OpenRpcMethod } from './openrpc-types.js';
import { resolve, variantsOf } from './schema/walk.js';

const FORMATS: Record<string, string> = {
  email: 'user@example.com',
  uri: 'https://example.com/',
  hostname: 'example.com',
  uuid: '3f2b8c1e-5a4d-4c6b-9e7f-1a2b3c4d5e6f',
  date: '2024-02-01',
  'date-time': '2024-02-01T09:30:00Z',
  ipv4: '192.0.2.1',
  ipv6: '2001:db8::1',
};

/** Whether a method's params go in an array. */
export function isPositional(method: OpenRpcMethod): boolean {
  return method.paramStructure === 'by-position' || method['x-params']?.type === 'array';
}

/** A request to try: the method's first example, or values that fit its required params. */
export function sampleRequest(method: OpenRpcMethod, document: OpenRpcDocument): object {
  const made = method.params
    .filter((param) => param.required || isPositional(method))
    .map(({ name, schema }) => ({ name, value: sampleOf(schema, document, 0) }));
  const pairs = method.examples?.[0]?.params ?? made;
  const params = isPositional(method)
    ? pairs.map(({ value }) => value)
    : Object.fromEntries(pairs.map(({ name, value }) => [name, value]));
  return { jsonrpc: '2.0', method: method.name, params, id: 1 };
}

function sampleOf(given: JsonSchema, document: OpenRpcDocument, depth: number): unknown {
  const schema = resolve(given, document);
  if (!isRecord(schema) || depth > 6) return null;
  const known = [
    (schema.examples as unknown[] | undefined)?.[0],
    schema.default,
    schema.const,
    (schema.enum as unknown[] | undefined)?.[0],
  ];
  const [variant] = variantsOf(schema) ?? [];
  const value = known.find((each) => each !== undefined);
  if (value !== undefined) return value;
  if (variant) return sampleOf(variant, document, depth + 1);
  const limit = (key: string, otherwise: number): number =>
    typeof schema[key] === 'number' ? schema[key] : otherwise;
  switch (schema.type) {
    case 'string':
      return (
        FORMATS[String(schema.format)] ??
        'text'
          .padEnd(Math.min(limit('minLength', 0), 200), 'x')
          .slice(0, limit('maxLength', Infinity))
      );
    case 'integer':
    case 'number': {
      const least = Math.max(
        limit('multipleOf', 1),
        limit('minimum', -Infinity),
        limit('exclusiveMinimum', -Infinity) + 1,
      );
      return Math.min(least, limit('maximum', Infinity), limit('exclusiveMaximum', Infinity) - 1);
    }
    case 'boolean':
      return true;
    case 'array':
      return isRecord(schema.items) && depth < 4
        ? Array<unknown>(Math.min(limit('minItems', 1) || 1, 5)).fill(
            sampleOf(schema.items, document, depth + 1),
          )
        : [];
    case 'object': {
      const members = Object.entries(
        (schema.properties ?? {}) as Record<string, JsonSchema>,
      ).filter(([name]) => (schema.required as string[] | undefined)?.includes(name));
      return Object.fromEntries(
        members.map(([name, member]) => [name, sampleOf(member, document, depth + 1)]),
      );
    }
    default:
      return null;
  }
}
