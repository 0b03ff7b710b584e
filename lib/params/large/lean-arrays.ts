// 5 MiB of coordinates are 60 MB once parsed, and a pipe copies them once or twice.
import type { RpcClass } from '../../protocol/method.js';
import { hasTransforms, transformExecutor } from '../dto/library-internals.js';
import { endingWith, isLarge } from './large-value.js';
import { replace, whileUsed, type Undo } from './replace.js';

// class-transformer fills an array by `push`, which reserves room for this many items.
const RESERVED = 17;

/** The inputs whose instances may share with them, and the executors that work on those. */
const sharing = new WeakSet<object>();

/**
 * Has class-transformer's short arrays cut to their length, which is a third of their heap.
 * `shared` is an input whose instance is only validated and copied again: no handler gets it, so
 * it may have the input's own arrays, where those would come out the same. That ends at a class
 * with a `@Transform`, which may change an array in place and also read the input.
 */
export function leanArrays(shared?: unknown): Undo {
  const undo = whileUsed(transformExecutor, cutArrays);
  if (typeof shared !== 'object' || shared === null) return undo;
  sharing.add(shared);
  return () => {
    sharing.delete(shared);
    undo();
  };
}

/** Runs class-transformer on a value, with lean arrays if the value is large. */
export function transformLeanly<T>(value: unknown, transform: () => T, shares = false): T {
  if (!isLarge(value)) return transform();
  return endingWith(leanArrays(shares ? value : undefined), transform);
}

/** Whether converting an array has changed none of its items. */
export function hasSameItems(made: unknown[], given: unknown): given is unknown[] {
  if (!Array.isArray(given) || given.length !== made.length) return false;
  return made.every((item, index) => item === given[index]);
}

function cutArrays(): Undo[] {
  const { transform } = transformExecutor;
  const lean = function (this: object, ...args: unknown[]): unknown {
    const [, given, type, , , level] = args;
    if (level === undefined && sharing.has(given as object)) sharing.add(this);
    if (typeof type === 'function' && sharing.has(this) && hasTransforms(type as RpcClass))
      sharing.delete(this);
    const made: unknown = transform.apply(this, args);
    if (!Array.isArray(made) || made.length >= RESERVED || made.constructor !== Array) return made;
    return sharing.has(this) && hasSameItems(made, given) ? given : made.slice();
  };
  return [replace(transformExecutor, 'transform', lean)];
}
