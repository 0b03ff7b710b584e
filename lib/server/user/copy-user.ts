import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { bridge, isBound, shapeOf } from './hidden-state.js';

/**
 * How far a copy goes below the user's own fields: not at all (`top`), through plain objects,
 * arrays, maps, sets, dates and bytes (`data`), or through class instances too (`all`).
 */
export type Depth = 'top' | 'data' | 'all';

/** A user of the same class and content, which one call may write to. */
export function copyUser(user: unknown, depth: Depth = 'top'): unknown {
  if (typeof user !== 'object' || user === null) return user;
  // A setter keeps its value somewhere below, as those of an ORM's entity do in a record.
  const needed = depth === 'top' && shapeOf(user).hasSetters ? 'data' : depth;
  return new Copier(needed).copy(user);
}

interface MongooseDocument {
  $__: { getters?: unknown };
  $clone(): MongooseDocument;
}

class Copier {
  /** The copy of each object met so far, for cycles. A copy stands for itself. */
  readonly #copies: Map<object, object> | undefined;

  constructor(private readonly depth: Depth) {
    this.#copies = depth === 'top' ? undefined : new Map();
  }

  copy(value: object): object {
    if (types.isDate(value)) return this.#keep(value, new Date(value.getTime()));
    if (types.isTypedArray(value))
      return this.#keep(value, Buffer.isBuffer(value) ? Buffer.from(value) : value.slice());
    if (Array.isArray(value)) {
      const list = this.#keep(value, value.slice() as unknown[]);
      list.forEach((item, index) => (list[index] = this.#below(item)));
      return list;
    }
    if (types.isSet(value)) {
      const set = this.#keep(value, new Set());
      for (const item of value) set.add(this.#below(item));
      return this.#fill(set, value);
    }
    if (types.isMap(value)) {
      const map = this.#keep(value, new Map());
      for (const [key, item] of value) map.set(key, this.#below(item));
      return this.#fill(map, value);
    }
    return isMongooseDocument(value) ? this.#copyDocument(value) : this.#copyObject(value);
  }

  /** Its arrays report changes to the document that made them, so only Mongoose can copy one. */
  #copyDocument(original: MongooseDocument): object {
    const copy = this.#keep(original, original.$clone());
    // It caches nested fields that were read. In a clone they are cut off, and would swallow writes.
    delete copy.$__.getters;
    for (const [key, value] of Object.entries(original)) {
      if (!Object.hasOwn(copy, key)) Reflect.set(copy, key, this.#below(value));
    }
    return copy;
  }

  #copyObject(original: object): object {
    const copy = this.#keep(original, Object.create(Reflect.getPrototypeOf(original)) as object);
    this.#fill(copy, original);
    for (const [key, member] of shapeOf(original).hidden) {
      if (!Object.hasOwn(copy, key))
        bridge(copy, original, key, member, (value) => this.#below(value));
    }
    if (!types.isProxy(original)) return copy;
    // A proxy may answer for fields that it does not list.
    return new Proxy(copy, {
      get: (own, key, receiver): unknown =>
        key in own ? Reflect.get(own, key, receiver) : this.#below(Reflect.get(original, key)),
    });
  }

  /** Gives the copy the class and the own members of the original. A frozen one's become writable. */
  #fill(copy: object, original: object): object {
    Reflect.setPrototypeOf(copy, Reflect.getPrototypeOf(original));
    const { isPlain } = shapeOf(original);
    for (const key of Reflect.ownKeys(original)) {
      const member = Reflect.getOwnPropertyDescriptor(original, key) as PropertyDescriptor;
      if (isBound(member, isPlain)) {
        bridge(copy, original, key, member, (value) => this.#below(value));
      } else if (!('value' in member)) {
        Reflect.defineProperty(copy, key, { ...member, configurable: true });
      } else if (member.enumerable && !(key in copy)) {
        // Assigning is several times faster than defining, and nothing inherited is in its way.
        (copy as Record<PropertyKey, unknown>)[key] = this.#below(member.value);
      } else {
        const value = this.#below(member.value);
        Reflect.defineProperty(copy, key, { ...member, value, writable: true, configurable: true });
      }
    }
    return copy;
  }

  #below(value: unknown): unknown {
    if (!this.#copies || typeof value !== 'object' || value === null) return value;
    const known = this.#copies.get(value);
    if (known) return known;
    if (isLive(value)) return value;
    if (isData(value)) return this.copy(value);
    return this.depth === 'all' && !isBuiltIn(value) ? this.copy(value) : value;
  }

  #keep<T extends object>(original: object, copy: T): T {
    this.#copies?.set(original, copy).set(copy, copy);
    return copy;
  }
}

/** A copy of a socket, a pool or a pending result would not be one. */
function isLive(value: object): boolean {
  return types.isProxy(value) || types.isPromise(value) || value instanceof EventEmitter;
}

/** Node and the engine take only the real one of these, such as a key or a regular expression. */
function isBuiltIn(value: object): boolean {
  if (types.isKeyObject(value) || types.isCryptoKey(value)) return true;
  return /^function \w*\(\) \{ \[native code\] \}$/.test(String(value.constructor));
}

function isMongooseDocument(value: object): value is MongooseDocument {
  return Object.hasOwn(value, '$__') && typeof Reflect.get(value, '$clone') === 'function';
}

function isData(value: object): boolean {
  return (
    Array.isArray(value) ||
    shapeOf(value).isPlain ||
    types.isMap(value) ||
    types.isSet(value) ||
    types.isDate(value) ||
    types.isTypedArray(value)
  );
}
