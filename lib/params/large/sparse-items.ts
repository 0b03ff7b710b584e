import { andThen } from '../../support/maybe-async.js';
import type { Check } from '../check.js';
import { eachObject } from '../dto/plain-data.js';
import { hasIndexKey, keepSparse, mayBeIndex } from './index-keys.js';
import { CYCLE_DEPTH } from './large-value.js';

/** Wraps the check of a list's item. No limit sees that many small copies add up. */
export function keepingSparse(check: Check): Check {
  return (value, path, problems) => {
    const outcome = check(value, path, problems);
    if (!containsIndexKey(value, 0)) return outcome;
    return andThen(outcome, (made) => {
      eachObject(made, (each) => hasIndexKey(each) && keepSparse(each));
      return made;
    });
  };
}

function containsIndexKey(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false;
  if (depth > CYCLE_DEPTH) return true;
  if (Array.isArray(value)) return value.some((item) => containsIndexKey(item, depth + 1));
  for (const key in value)
    if (mayBeIndex(key) || containsIndexKey(Reflect.get(value, key), depth + 1)) return true;
  return false;
}
