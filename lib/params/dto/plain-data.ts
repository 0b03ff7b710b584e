import { InvalidParamsError, overLimit } from '../../protocol/standard-errors.js';
import { hasIndexKey, keepSparse } from '../large/index-keys.js';
import { CYCLE_DEPTH } from '../large/large-value.js';

// class-transformer's time grows with the square of an object's keys.
const MAX_LIBRARY_KEYS = 1000;
const PROTOTYPE_KEYS = ['__proto__', 'constructor', 'prototype'];

type Plain = Record<string, unknown>;

/** Whether `ValidationPipe` strips the key. */
export function isPrototypeKey(key: string): boolean {
  return key === '__proto__' || key === 'constructor' || key === 'prototype';
}

/** Whether the value is plain data without gaps in arrays, or any key that `ValidationPipe` strips. */
export function isStripped(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return true;
  if (Array.isArray(value)) return !value.includes(undefined) && value.every(isStripped);
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const key in value) {
    if (isPrototypeKey(key) || !isStripped((value as Plain)[key])) return false;
  }
  return true;
}

/** A copy of plain data without the keys that `ValidationPipe` strips. */
export function withoutPrototypeKeys(value: unknown): unknown {
  return strippedCopy(value, false);
}

/** The same, within the limit on keys, and sharing what class-transformer never writes to. */
export function copyForLibrary(value: unknown): unknown {
  return strippedCopy(value, true);
}

function strippedCopy(value: unknown, isForLibrary: boolean): unknown {
  if (!isObject(value)) return value;
  // `filter` leaves out the gaps.
  if (Array.isArray(value)) {
    const items = value.includes(undefined) ? value.filter(() => true) : value;
    if (isForLibrary && !items.some(isObject)) return items;
    return items.map((item) => strippedCopy(item, isForLibrary));
  }
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype !== Object.prototype && prototype !== null) {
    // An instance cannot be copied, so it is stripped in place, as the pipe does.
    eachObject(value, (each) => PROTOTYPE_KEYS.forEach((key) => Reflect.deleteProperty(each, key)));
    return value;
  }
  const entries = Object.entries(value).filter(([key]) => !isPrototypeKey(key));
  if (isForLibrary && entries.length > MAX_LIBRARY_KEYS)
    throw overLimit('maxObjectKeys', MAX_LIBRARY_KEYS);
  const copy = Object.fromEntries(
    entries.map(([key, item]) => [key, strippedCopy(item, isForLibrary)]),
  );
  if (hasIndexKey(copy)) keepSparse(copy);
  return prototype === null ? Object.setPrototypeOf(copy, null) : copy;
}

/** Closes the gaps of arrays, as Nest 12's pipe does: `@Type(() => Array)` can make vast ones. */
export function closeGaps(built: unknown): void {
  if (isGapless(built)) return;
  eachObject(built, (each) => {
    if (!Array.isArray(each) || !each.includes(undefined)) return;
    const indexes = Object.keys(each).filter((key) => /^\d+$/.test(key) && +key < each.length);
    if (indexes.length === each.length) return;
    const items = indexes.map((index): unknown => each[Number(index)]);
    each.length = 0;
    for (const item of items) each.push(item);
  });
}

/** Whether a tree surely has no gaps in its arrays. It needs no memory, unlike `eachObject`. */
export function isGapless(value: unknown, depth = 0): boolean {
  if (!isObject(value) || ArrayBuffer.isView(value)) return true;
  // It may contain itself.
  if (depth > CYCLE_DEPTH) return false;
  const members: unknown[] = Array.isArray(value) ? value : Object.values(value);
  for (let index = 0; index < members.length; index++) {
    if (!(index in members) || !isGapless(members[index], depth + 1)) return false;
  }
  return true;
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** Visits each object in a value once, before its members. Bytes are not looked into. */
export function eachObject(value: unknown, visit: (object: object) => void): void {
  if (typeof value !== 'object' || value === null) return;
  // A set's loop also reaches what is added on the way.
  const objects = new Set<object>([value]);
  for (const object of objects) {
    if (ArrayBuffer.isView(object)) continue;
    visit(object);
    for (const member of Object.values(object) as unknown[]) {
      if (typeof member === 'object' && member !== null) objects.add(member);
    }
  }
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
