import { bareBigints, bigintMark } from '../protocol/json/stringify-json.js';
import { tagOf, uncarriedKind } from '../protocol/json/uncarried.js';

/**
 * Writes what `stringifyJson` writes and refuses what it refuses, in far less code. That one is
 * faster on large values and closes the streams it refuses; here they remain the caller's.
 */
export function stringifyRequest(request: object): string {
  const paths = new Map<unknown, string>();
  // One copy of each Map and Set, so that `JSON.stringify` still sees a cycle through it.
  const copies = new Map<object, object>();
  let mark = '';

  function replace(this: unknown, key: string, value: unknown): unknown {
    if (typeof value === 'bigint') {
      mark ||= bigintMark();
      return mark + String(value);
    }
    if (typeof value !== 'object' || value === null) return value;
    const parent = paths.get(this);
    const path = parent ? `${parent}.${key}` : key;
    const data = copies.get(value) ?? toData(value, path);
    if (data !== value) copies.set(value, data);
    paths.set(data, path);
    return data;
  }

  const text = JSON.stringify(request, replace);
  return mark ? bareBigints(text, mark) : text;
}

function toData(value: object, path: string): object {
  if (Array.isArray(value)) return value as unknown[];
  const refuse = (what: string): never => {
    throw new TypeError(
      `${what} cannot be sent (at ${JSON.stringify(path)}); send its content as plain data`,
    );
  };
  const tag = tagOf(value);
  if (tag === 'Set') return [...(value as Set<unknown>)];
  if (tag !== 'Map') {
    const kind = uncarriedKind(value);
    return kind ? refuse(`The ${kind}`) : value;
  }
  // Without a prototype, `__proto__` is a key like any other.
  const data = Object.create(null) as Record<string, unknown>;
  for (const [key, item] of value as Map<string, unknown>) {
    if (!/string|number|bigint|boolean/.test(typeof key))
      refuse(`A Map with a key of the type ${tagOf(key)}`);
    if (key in data) refuse(`A Map with two keys that read "${key}"`);
    data[key] = item;
  }
  return data;
}
