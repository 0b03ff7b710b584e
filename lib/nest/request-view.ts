import { REQUEST_CONTEXT_ID } from './nest-internals.js';

/** One call's own view of the request. */
export type RequestView = Record<PropertyKey, unknown>;

const prototypes = new WeakMap<object, object>();

/**
 * A copy, so that nothing one call writes reaches the next call of its batch. `Object.create(real)`
 * would lose the fields under `{ ...req }`. Nest's context id is left behind.
 */
export function viewOf(real: object, own: object): RequestView {
  const view = Object.create(prototypeFor(real)) as RequestView;
  for (const key of Reflect.ownKeys(real)) {
    if (key !== REQUEST_CONTEXT_ID && !Object.hasOwn(own, key))
      view[key] = (real as RequestView)[key];
  }
  return Object.assign(view, own);
}

/** The request's prototype, but assigning over one of its getters makes a field of the view. */
function prototypeFor(real: object): object {
  const base = Object.getPrototypeOf(real) as object;
  const known = prototypes.get(base);
  if (known) return known;
  const prototype = Object.create(base) as object;
  const seen = new Set<string>();
  for (
    let level = base;
    Object.getPrototypeOf(level);
    level = Object.getPrototypeOf(level) as object
  ) {
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      // A setter of its own, as Fastify's decorators may have, still gets its say.
      const isShadowed = descriptor.get && (!descriptor.set || name === 'headers');
      if (isShadowed && !seen.has(name))
        Object.defineProperty(prototype, name, { ...descriptor, set: fieldSetter(name) });
      seen.add(name);
    }
  }
  prototypes.set(base, prototype);
  return prototype;
}

function fieldSetter(name: string): (value: unknown) => void {
  return function (this: object, value) {
    Object.defineProperty(this, name, {
      value,
      writable: true,
      enumerable: true,
      configurable: true,
    });
  };
}
