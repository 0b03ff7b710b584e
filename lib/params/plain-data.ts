import { InvalidParamsError, overLimit } from '../protocol/standard-errors.js';

// class-transformer's time grows with the square of an object's keys.
const MAX_LIBRARY_KEYS = 1000;

/** Whether `ValidationPipe` strips the key. */
export function isPrototypeKey(key: string): boolean {
  return key === '__proto__' || key === 'constructor' || key === 'prototype';
}

/** A copy of plain data without the keys that `ValidationPipe` strips, within the limit on keys. */
export function withoutPrototypeKeys(value: unknown, maxKeys = MAX_LIBRARY_KEYS): unknown {
  if (Array.isArray(value)) return value.map((item) => withoutPrototypeKeys(item, maxKeys));
  if (
    typeof value !== 'object' ||
    value === null ||
    Object.getPrototypeOf(value) !== Object.prototype
  )
    return value;
  const entries = Object.entries(value).filter(([key]) => !isPrototypeKey(key));
  if (entries.length > maxKeys) throw overLimit('maxObjectKeys', maxKeys);
  return Object.fromEntries(
    entries.map(([key, item]) => [key, withoutPrototypeKeys(item, maxKeys)]),
  );
}

/** Throws if a built value has an object with too many keys, or an array with holes. */
export function checkSizes(value: unknown): void {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return;
  const isCollection = value instanceof Map || value instanceof Set;
  const items: unknown[] = isCollection ? [...value.values()] : Object.values(value);
  if (Array.isArray(value)) {
    // Implicit conversion makes `{ "50000000": 1 }` an array of that length.
    if (value.length > items.length) {
      const message = 'an object was sent in place of an array';
      throw new InvalidParamsError({ violations: [{ path: '', rule: 'isArray', message }] });
    }
  } else if (!(value instanceof Set) && items.length > MAX_LIBRARY_KEYS) {
    throw overLimit('maxObjectKeys', MAX_LIBRARY_KEYS);
  }
  items.forEach(checkSizes);
}
