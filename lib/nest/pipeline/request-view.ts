import { inspect } from 'node:util';
import { isScopeKey } from '../internals/request-scope.js';
import { reaches, type Sharing } from './request-sharing.js';

/** One call's own view of the request. */
export type RequestView = Record<PropertyKey, unknown>;

/** A field of a view that is made when it is first read. */
export class Lazy {
  #value: unknown;

  constructor(private readonly make: () => unknown) {}

  get value(): unknown {
    return (this.#value ??= this.make());
  }
}

/** The fields that a view holds itself. Node prints a proxy's target, which this is. */
export class OwnFields {
  [key: PropertyKey]: unknown;

  [inspect.custom](): object {
    return { ...this };
  }
}

/**
 * The real request as it is now, under the call's own fields. It must be live, since a session
 * that regenerates itself writes to the real request. `sharing` says which writes go there too.
 */
export function viewOf(real: object, own: OwnFields, sharing: Sharing): RequestView {
  return new Overlay(real as RequestView, own, sharing).view;
}

class Overlay implements ProxyHandler<OwnFields> {
  readonly view: RequestView;
  #prototype: object;
  /** The real request's fields that this call has deleted for itself. */
  #deleted: Set<PropertyKey> | undefined;

  constructor(
    private readonly real: RequestView,
    own: OwnFields,
    private readonly sharing: Sharing,
  ) {
    this.view = new Proxy(own, this);
    this.#prototype = Object.getPrototypeOf(real) as object;
  }

  get(own: OwnFields, key: PropertyKey, view: object): unknown {
    if (Object.hasOwn(own, key)) {
      const value: unknown = Reflect.get(own, key, view);
      return value instanceof Lazy ? settle(own, key, value) : value;
    }
    return this.#shows(key) ? this.real[key] : Reflect.get(this.#prototype, key, view);
  }

  set(own: OwnFields, key: PropertyKey, value: unknown, view: object): boolean {
    // An heir, from `Object.create(req)`, keeps its writes to itself.
    if (view !== this.view) return Reflect.set({}, key, value, view);
    if (Object.hasOwn(own, key)) {
      // Middleware that logs the request reads the user when the reply goes out.
      if (key === 'user' && this.sharing === 'all') Reflect.set(this.real, key, value);
      return Reflect.set(own, key, value, hasSetter(own, key) ? view : own);
    }
    if (this.#reaches(key) && Reflect.set(this.real, key, value)) return true;
    // An inherited setter, as Fastify's decorators may have, gets its say. A getter is covered.
    if (!this.#shows(key) && key in this.#prototype && hasSetter(this.#prototype, key))
      return Reflect.set(this.#prototype, key, value, view);
    return Reflect.set(own, key, value);
  }

  defineProperty(own: OwnFields, key: PropertyKey, descriptor: PropertyDescriptor): boolean {
    // What the descriptor leaves out stays as it was.
    const current = this.getOwnPropertyDescriptor(own, key);
    if (current && !Object.hasOwn(own, key)) {
      if (descriptor.configurable !== false && this.#reaches(key))
        return Reflect.defineProperty(this.real, key, descriptor);
      Reflect.defineProperty(own, key, current);
    }
    return Reflect.defineProperty(own, key, descriptor);
  }

  deleteProperty(own: OwnFields, key: PropertyKey): boolean {
    if (!Object.hasOwn(own, key) && this.#reaches(key))
      return Reflect.deleteProperty(this.real, key);
    if (key === 'user' && this.sharing === 'all') Reflect.deleteProperty(this.real, key);
    if (this.#shows(key)) {
      this.#deleted ??= new Set();
      this.#deleted.add(key);
    }
    return Reflect.deleteProperty(own, key);
  }

  has(own: OwnFields, key: PropertyKey): boolean {
    return Object.hasOwn(own, key) || this.#shows(key) || key in this.#prototype;
  }

  ownKeys(own: OwnFields): (string | symbol)[] {
    const shown = Reflect.ownKeys(this.real).filter((key) => this.#shows(key));
    return [...new Set([...shown, ...Reflect.ownKeys(own)])];
  }

  getOwnPropertyDescriptor(own: OwnFields, key: PropertyKey): PropertyDescriptor | undefined {
    if (Object.hasOwn(own, key)) {
      const descriptor = Object.getOwnPropertyDescriptor(own, key);
      if (descriptor?.value instanceof Lazy) descriptor.value = settle(own, key, descriptor.value);
      return descriptor;
    }
    if (!this.#shows(key)) return undefined;
    return { value: this.real[key], writable: true, enumerable: true, configurable: true };
  }

  getPrototypeOf(): object {
    return this.#prototype;
  }

  setPrototypeOf(_own: OwnFields, prototype: object | null): boolean {
    if (prototype) this.#prototype = prototype;
    return prototype !== null;
  }

  /** A live view cannot promise that its fields stay as they are. */
  preventExtensions(): boolean {
    return false;
  }

  /** Nest's context id is hidden, since request scope is per call. */
  #shows(key: PropertyKey): boolean {
    return Object.hasOwn(this.real, key) && !isScopeKey(key) && !this.#deleted?.has(key);
  }

  #reaches(key: PropertyKey): boolean {
    if (isScopeKey(key) || this.#deleted?.has(key)) return false;
    return reaches(this.real, key, this.sharing);
  }
}

/** Replaces a lazy field by its value. */
function settle(own: OwnFields, key: PropertyKey, { value }: { value: unknown }): unknown {
  own[key] = value;
  return value;
}

function hasSetter(holder: object | null, key: PropertyKey): boolean {
  for (let level = holder; level; level = Object.getPrototypeOf(level) as object | null) {
    const descriptor = Object.getOwnPropertyDescriptor(level, key);
    if (descriptor) return descriptor.set !== undefined;
  }
  return false;
}
