import { discard, tagOf, uncarriedKind } from './uncarried.js';

type Members = Record<PropertyKey, unknown>;
type IsNative = (value: object) => boolean;

// Only a value this deep pays for the search for a cycle.
const UNWATCHED_DEPTH = 24;

/** Says which value cannot be sent, and where it is. */
export class UncarriedError extends TypeError {}

/** Stands in for what cannot be sent, and learns its path on the way up. */
export class Refusal {
  constructor(
    readonly what: string,
    readonly path: (string | number)[] = [],
  ) {}

  toError(): UncarriedError {
    const at = this.path.length > 0 ? ` (at ${JSON.stringify(this.path.join('.'))})` : '';
    return new UncarriedError(`${this.what} cannot be sent${at}; send its content as plain data`);
  }
}

/**
 * The value as a codec may write it: `toJSON` is applied, a Map is an object, and a Set an array.
 * Only what changes is copied. Throws on what would lose its content, after discarding all of that.
 * `isNative` tells which objects with a `toJSON` the codec writes by itself.
 */
export function toSendable(value: unknown, isNative: (value: object) => boolean = isDate): unknown {
  let result = value;
  if (typeof value === 'function' || typeof value === 'symbol') {
    if (!('toJSON' in Object(value))) result = new Refusal(`A ${typeof value}`);
  } else if (typeof value === 'object' && value !== null) {
    result = visit(value, '', 0, undefined, isNative);
  }
  if (result instanceof Error && Object.keys(result).length === 0)
    result = new Refusal('An Error that is returned, not thrown,');
  if (result instanceof Refusal) throw result.toError();
  return result;
}

function isDate(value: object): boolean {
  return (value as Members).toJSON === Date.prototype.toJSON;
}

// A replacer would do, but makes JSON.stringify more than twice as slow.
function visit(
  given: object,
  name: string | number,
  depth: number,
  ancestors: object[] | undefined,
  isNative: IsNative,
): unknown {
  let value = given as Members;
  let copy: Members | undefined;
  if (typeof value.toJSON === 'function') {
    if (isNative(value)) return value;
    const json: unknown = (value.toJSON as (key: string) => unknown)(String(name));
    if (typeof json !== 'object' || json === null || isNative(json)) return json;
    value = json as Members;
    // JSON asks only once.
    if (typeof value.toJSON === 'function')
      copy = Array.isArray(json) ? ([...(json as [])] as never) : { ...value, toJSON: undefined };
  }
  if (++depth > UNWATCHED_DEPTH) {
    if (ancestors?.includes(given)) throw new TypeError('A circular structure cannot be sent');
    ancestors = [...(ancestors ?? []), given];
  }

  let refusal: Refusal | undefined;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const item: unknown = value[index];
      if (typeof item !== 'object' || item === null) continue;
      const next = visit(item, index, depth, ancestors, isNative);
      if (next === item) continue;
      if (next instanceof Refusal) refusal ??= new Refusal(next.what, [index, ...next.path]);
      else (copy ??= value.slice() as never as Members)[index] = next;
    }
    return refusal ?? copy ?? value;
  }

  const isPlain = value.constructor === Object;
  const isSuspect = !isPlain && isSpecial(value);
  if (isSuspect) {
    const tag = tagOf(value);
    if (tag === 'Set' || value instanceof Set)
      return visit([...(value as never as Set<unknown>)], name, depth, ancestors, isNative);
    if (tag === 'Map' || value instanceof Map)
      return fromMap(value as never, (data) => visit(data, name, depth, ancestors, isNative));
    refusal = refuse(value, depth);
    if (refusal) return refusal;
  }
  let hasData = false;
  let hasMethod = false;
  for (const key in value) {
    if (!Object.prototype.hasOwnProperty.call(value, key)) continue;
    const item = value[key];
    if (typeof item === 'function') hasMethod = true;
    else hasData = true;
    if (typeof item !== 'object' || item === null) continue;
    const next = visit(item, key, depth, ancestors, isNative);
    if (next === item) continue;
    if (next instanceof Refusal) refusal ??= new Refusal(next.what, [key, ...next.path]);
    else (copy ??= { ...value })[key] = next;
  }
  // A RegExp has no mark, and iterators and hand-made promises pass for plain objects.
  const mayHideContent =
    !hasData && (!isPlain || (value[Symbol.iterator] ?? value[Symbol.asyncIterator]) !== undefined);
  if (!isSuspect && (hasMethod || mayHideContent)) refusal ??= refuse(value, depth);
  return refusal ?? copy ?? value;
}

/** A quick test that lets ordinary instances pass. */
function isSpecial(value: Members): boolean {
  const mark =
    value[Symbol.toStringTag] ??
    value.pipe ??
    value.then ??
    value.next ??
    value.getStream ??
    value.readableWebStream;
  return mark !== undefined;
}

function refuse(value: object, depth: number): Refusal | undefined {
  const kind = uncarriedKind(value);
  if (!kind) return undefined;
  // A socket further down is that of a pool or a client, which was returned by mistake.
  if (depth <= 2 || !('setKeepAlive' in value)) discard(value);
  return new Refusal(`The ${kind}`);
}

function fromMap(map: Map<unknown, unknown>, visitData: (data: object) => unknown): unknown {
  // Without a prototype, `__proto__` is a key like any other.
  const data = Object.create(null) as Members;
  for (const [key, item] of map) {
    if (!['string', 'number', 'bigint', 'boolean'].includes(typeof key))
      return new Refusal(`A Map with a key of the type ${tagOf(key)}`);
    const name = String(key);
    if (name in data) return new Refusal(`A Map with two keys that read ${JSON.stringify(name)}`);
    data[name] = item;
  }
  return visitData(data);
}
