// A library that cannot be stopped makes all its issues, so their number is found out beforehand:
// the schema is run on small pieces of the value, one at a time. That only ever decides whether
// the whole is tried. The verdict and the value come from the run on the whole.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { overLimit } from '../../protocol/standard-errors.js';
import type { MaybeAsync } from '../../support/maybe-async.js';
import { HEAP_LIMIT } from '../../support/heap.js';
import type { Check } from '../check.js';
import { countValues } from '../large/large-value.js';
import { piecesOf } from './pieces.js';

/** The part of a Standard Schema that is used here. */
export interface Rehearsed {
  '~standard': { validate(value: unknown): MaybeAsync<{ issues?: readonly unknown[] }> };
}

/** An issue may be an Error with a stack, and a library may hold it in several forms. */
export const MAX_ISSUES = Math.floor(HEAP_LIMIT / 8192);
// With fewer values, the heap has room for several issues on each.
const MIN_VALUES = Math.floor(MAX_ISSUES / 4);

/** Wraps a check that runs the schema, and throws instead if its issues would fill the heap. */
export function withRehearsal(schema: Rehearsed, check: Check): Check {
  return (value, path, problems) => {
    if (countValues(value, MIN_VALUES) < MIN_VALUES) return check(value, path, problems);
    return rehearse(schema, value).then(() => check(value, path, problems));
  };
}

async function rehearse(schema: Rehearsed, value: unknown): Promise<void> {
  let issues = 0;
  for (const piece of piecesOf(value)) {
    issues += await countIssues(schema, piece);
    if (issues > MAX_ISSUES) throw overLimit('maxSchemaIssues', MAX_ISSUES);
    await nextTurn();
  }
}

async function countIssues(schema: Rehearsed, piece: unknown): Promise<number> {
  try {
    const { issues } = await schema['~standard'].validate(piece);
    return issues?.length ?? 0;
  } catch {
    // A rule may throw for what the piece lacks. If it throws on the whole too, that is reported.
    return 0;
  }
}
