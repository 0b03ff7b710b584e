import { isThenable } from '../../support/maybe-async.js';
import type { Check } from '../check.js';
import type { Undo } from './replace.js';

/** With fewer values than this, a validator may make an error for each. */
const MANY_VALUES = 10_000;

/** With fewer values than this, even a whole batch of such calls costs little to validate. */
export const FEW_VALUES = 100;

/** Where a walk gives up. No message is this deep, but what the app made of one may contain itself. */
export const CYCLE_DEPTH = 1000;

/** Whether a tree has so many values that its validation must stop at the first faults. */
export function isLarge(value: unknown): boolean {
  return countDown(value, MANY_VALUES, 0) <= 0;
}

/** The values in a tree, itself included. It stops counting at `max`. */
export function countValues(value: unknown, max: number): number {
  return max - countDown(value, max, 0);
}

/** Wraps a check. For a large value, `begin` runs before it, and what that returns runs after. */
export function whileLarge(check: Check, begin: (value: unknown) => Undo): Check {
  return (value, path, problems) => {
    if (!isLarge(value)) return check(value, path, problems);
    return endingWith(begin(value), () => check(value, path, problems));
  };
}

/** Runs some work, and then `end`: at once, or when the work's promise settles. */
export function endingWith<T>(end: Undo, work: () => T): T {
  let outcome: T | undefined;
  try {
    outcome = work();
    return outcome;
  } finally {
    if (isThenable(outcome)) outcome.then(end, end);
    else end();
  }
}

function countDown(value: unknown, budget: number, depth: number): number {
  let left = budget - 1;
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return left;
  if (depth > CYCLE_DEPTH) return 0;
  const isCollection = Array.isArray(value) || value instanceof Set || value instanceof Map;
  for (const item of isCollection ? value.values() : Object.values(value)) {
    if (left <= 0) break;
    left = countDown(item, left, depth + 1);
  }
  return left;
}
