// A validator starts the asynchronous rules of all items before it waits for the first.
import { overLimit } from '../../protocol/standard-errors.js';
import { HEAP_LIMIT } from '../../support/heap.js';
import type { Undo } from './replace.js';

/** A check that waits takes a kilobyte or two, for its promises and for what it waits on. */
export const MAX_PENDING_CHECKS = Math.floor(HEAP_LIMIT / 4096);
// A rule that never answers must not keep its room for good.
const LAPSE_MS = 60_000;

interface Hold {
  checks: number;
  lapsesAt: number;
}

/** The oldest first. */
const holds = new Set<Hold>();
let total = 0;

/** Takes room for checks that are about to wait, or throws. All calls share the room, as the heap. */
export function holdPending(checks: number): Undo {
  const now = performance.now();
  for (const hold of holds) {
    if (hold.lapsesAt > now) break;
    release(hold);
  }
  if (total + checks >= MAX_PENDING_CHECKS) throw overLimit('maxPendingChecks', MAX_PENDING_CHECKS);
  const hold = { checks, lapsesAt: now + LAPSE_MS };
  holds.add(hold);
  total += checks;
  return () => release(hold);
}

function release(hold: Hold): void {
  if (holds.delete(hold)) total -= hold.checks;
}

/** The items of a list or a dictionary. A collection below it takes its own room, if it waits too. */
export function countItems(collection: unknown): number {
  if (typeof collection !== 'object' || collection === null) return 0;
  return Array.isArray(collection) ? collection.length : Object.keys(collection).length;
}
