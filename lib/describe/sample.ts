import type { JsonSchema, OpenRpcDocument, OpenRpcMethod } from './openrpc-types.js';
import { alternativesOf, impliedType, itemsOf, listOf, membersOf } from '../schema/compose.js';

const MAX_DEPTH = 8;
const MAX_STEPS = 5000;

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
    .map(({ name, schema }) => ({
      name,
      value: sampleOf(schema, document, 0, { steps: MAX_STEPS }) ?? null,
    }));
  const pairs = method.examples?.[0]?.params ?? made;
  const params = isPositional(method)
    ? pairs.map(({ value }) => value)
    : Object.fromEntries(pairs.map(({ name, value }) => [name, value]));
  return { jsonrpc: '2.0', method: method.name, params, id: 1 };
}

/** A value of the first alternative that has one. An endless or impossible schema has none. */
function sampleOf(
  schema: unknown,
  document: OpenRpcDocument,
  depth: number,
  budget: { steps: number },
): unknown {
  if (depth > MAX_DEPTH) return undefined;
  const inner = (part: unknown): unknown => sampleOf(part, document, depth + 1, budget);
  for (const flat of alternativesOf(schema, document, budget)) {
    const known = [listOf(flat.examples)[0], flat.default].find(
      (value) => value !== undefined && (!flat.enum || listOf(flat.enum).includes(value)),
    );
    if (known !== undefined) return known;
    if (flat.enum) return listOf(flat.enum)[0];
    for (const type of flat.type ? listOf(flat.type) : [impliedType(flat)]) {
      const value = sampleOfType(type, flat, inner, depth);
      if (value !== undefined) return value;
    }
  }
  return undefined;
}

function sampleOfType(
  type: unknown,
  schema: JsonSchema,
  inner: (part: unknown) => unknown,
  depth: number,
): unknown {
  const limit = (key: string, otherwise: number): number =>
    typeof schema[key] === 'number' ? schema[key] : otherwise;
  switch (type) {
    case 'string':
      return (
        FORMATS[String(schema.format ?? schema['x-format'])] ??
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
    case 'array': {
      const { first, rest } = itemsOf(schema);
      const least = Math.min(limit('minItems', 0), 20);
      const wanted = Math.max(least, first.length, rest && depth < 4 ? 1 : 0);
      const items: unknown[] = [];
      while (items.length < Math.min(wanted, limit('maxItems', Infinity))) {
        const item = inner(first[items.length] ?? rest);
        if (item === undefined) break;
        items.push(item);
      }
      return items.length < least ? undefined : items;
    }
    case 'object': {
      const entries: [string, unknown][] = [];
      for (const [name, member] of membersOf(schema)) {
        if (!listOf(schema.required).includes(name)) continue;
        const value = inner(member);
        if (value === undefined) return undefined;
        entries.push([name, value]);
      }
      return Object.fromEntries(entries);
    }
    default:
      return null;
  }
}
