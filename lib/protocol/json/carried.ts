import { discard, tagOf, uncarriedKind } from './uncarried.js';

type Members = Record<PropertyKey, unknown>;
type Name = string | number;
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

  under(name: Name): Refusal {
    return new Refusal(this.what, [name, ...this.path]);
  }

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
    result = new Walk(isNative).visit(value, '');
  }
  if (result instanceof Error && Object.keys(result).length === 0)
    result = new Refusal('An Error that is returned, not thrown,');
  if (result instanceof Refusal) throw result.toError();
  return result;
}

/** Holds a value that goes inside an envelope to the rules for a whole result. */
export function checkWhole(value: unknown): void {
  const isBare = value instanceof Error && !('toJSON' in value) && Object.keys(value).length === 0;
  if (isBare || typeof value === 'function' || typeof value === 'symbol') toSendable(value);
}

function isDate(value: object): boolean {
  return (value as Members).toJSON === Date.prototype.toJSON;
}

/** One pass over a value. A replacer would do, but makes JSON.stringify more than twice as slow. */
class Walk {
  #depth = 0;
  /** The objects above the current one, from `UNWATCHED_DEPTH` on. */
  #ancestors: object[] | undefined = undefined;
  /** The items of a list are of one class, which need be looked at only once. */
  #ordinaryPrototype: unknown = Object.prototype;

  constructor(private readonly isNative: IsNative) {}

  visit(value: object, name: Name): unknown {
    const isWatched = ++this.#depth > UNWATCHED_DEPTH;
    if (isWatched) this.#watch(value);
    const result =
      typeof (value as Members).toJSON === 'function'
        ? this.#viaToJson(value as Members, name)
        : this.#content(value as Members, name, undefined);
    if (isWatched) this.#ancestors?.pop();
    this.#depth--;
    return result;
  }

  #watch(value: object): void {
    this.#ancestors ??= [];
    if (this.#ancestors.includes(value)) throw new TypeError('A circular structure cannot be sent');
    this.#ancestors.push(value);
  }

  #viaToJson(given: Members, name: Name): unknown {
    if (this.isNative(given)) return given;
    const json: unknown = (given.toJSON as (key: string) => unknown)(String(name));
    if (typeof json !== 'object' || json === null || this.isNative(json)) return json;
    const value = json as Members;
    if (typeof value.toJSON !== 'function') return this.#content(value, name, undefined);
    // JSON asks only once.
    if (Array.isArray(json)) return this.#items([...(json as unknown[])]);
    return this.#content(value, name, { ...value, toJSON: undefined });
  }

  #content(value: Members, name: Name, copy: Members | undefined): unknown {
    if (Array.isArray(value)) return this.#items(value);
    if (value.constructor === Object) return this.#members(value, copy);
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype !== this.#ordinaryPrototype && isSpecial(value))
      return this.#special(value, name, copy);
    this.#ordinaryPrototype = prototype;
    return this.#members(value, copy);
  }

  #special(value: Members, name: Name, copy: Members | undefined): unknown {
    const tag = tagOf(value);
    if (tag === 'Set' || value instanceof Set)
      return this.visit([...(value as never as Set<unknown>)], name);
    if (tag === 'Map' || value instanceof Map) {
      // As deep as the items of a Set, so that a pool's sockets are spared alike.
      this.#depth++;
      const data = this.#entries(value as never);
      this.#depth--;
      return data;
    }
    return refuse(value, this.#depth) ?? this.#members(value, copy);
  }

  #items(list: unknown[]): unknown {
    let copy: unknown[] | undefined;
    let refusal: Refusal | undefined;
    for (let index = 0; index < list.length; index++) {
      const item = list[index];
      if (typeof item !== 'object' || item === null) continue;
      const next = this.visit(item, index);
      if (next === item) continue;
      if (next instanceof Refusal) refusal ??= next.under(index);
      else (copy ??= list.slice())[index] = next;
    }
    return refusal ?? copy ?? list;
  }

  // Not through `#members`: after one such dictionary, V8 runs that loop at a third of its speed.
  #entries(map: Map<unknown, unknown>): unknown {
    // Without a prototype, `__proto__` is a key like any other.
    const data = Object.create(null) as Members;
    let refusal: Refusal | undefined;
    for (const [key, item] of map) {
      if (!['string', 'number', 'bigint', 'boolean'].includes(typeof key))
        return new Refusal(`A Map with a key of the type ${tagOf(key)}`);
      const name = String(key);
      if (name in data) return new Refusal(`A Map with two keys that read ${JSON.stringify(name)}`);
      const next = typeof item === 'object' && item !== null ? this.visit(item, name) : item;
      if (next instanceof Refusal) refusal ??= next.under(name);
      // JSON leaves a function out, but would call one under this name.
      data[name] = name === 'toJSON' && typeof next === 'function' ? undefined : next;
    }
    return refusal ?? data;
  }

  #members(value: Members, copy: Members | undefined): unknown {
    let refusal: Refusal | undefined;
    let hasData = false;
    let hasMethod = false;
    for (const key in value) {
      if (!Object.prototype.hasOwnProperty.call(value, key)) continue;
      const item = value[key];
      if (typeof item === 'function') hasMethod = true;
      else hasData = true;
      if (typeof item !== 'object' || item === null) continue;
      const next = this.visit(item, key);
      if (next === item) continue;
      if (next instanceof Refusal) refusal ??= next.under(key);
      else (copy ??= { ...value })[key] = next;
    }
    // Iterators and hand-made promises pass for plain objects.
    if (hasMethod || (!hasData && mayHideContent(value))) refusal ??= refuse(value, this.#depth);
    return refusal ?? copy ?? value;
  }
}

/** For an object without data. A RegExp has no mark. */
function mayHideContent(value: Members): boolean {
  const iterate = value[Symbol.iterator] ?? value[Symbol.asyncIterator];
  return value.constructor !== Object || iterate !== undefined;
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
