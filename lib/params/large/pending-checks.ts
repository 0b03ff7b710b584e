// A validator starts the asynchronous rules of all items before it waits for the first.
import { getHeapStatistics } from 'node:v8';
import { overLimit } from '../../protocol/standard-errors.js';
import type { Undo } from './replace.js';

/** A check that waits takes a kilobyte or two, for its promises and for what it waits on. */
export const MAX_PENDING_CHECKS = Math.floor(getHeapStatistics().heap_size_limit / 4096);
// A rule that never answers must not keep its room for good.
const LAPSE_MS = 60_000;

const holds = new Set<{ checks: number; lapsesAt: number }>();

/** Takes room for checks that are about to wait, or throws. All calls share the room, as the heap. */
export function holdPending(checks: number): Undo {
  const now = performance.now();
  let total = checks;
  for (const hold of holds) {
    if (hold.lapsesAt > now) total += hold.checks;
    else holds.delete(hold);
  }
  if (total >= MAX_PENDING_CHECKS) throw overLimit('maxPendingChecks', MAX_PENDING_CHECKS);
  const hold = { checks, lapsesAt: now + LAPSE_MS };
  holds.add(hold);
  return () => {
    holds.delete(hold);
  };
}

/** The items of a collection, and of the lists below it: each may be a check that waits. */
export function countItems(collection: unknown): number {
  if (typeof collection !== 'object' || collection === null) return 0;
  const own = Array.isArray(collection) ? 0 : Object.keys(collection).length;
  return own + countListed(collection, 0);
}

function countListed(value: unknown, depth: number): number {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return 0;
  if (depth > 1000) return MAX_PENDING_CHECKS;
  const members: unknown[] = Array.isArray(value) ? value : Object.values(value);
  let count = Array.isArray(value) ? members.length : 0;
  for (const member of members) {
    if (count >= MAX_PENDING_CHECKS) break;
    count += countListed(member, depth + 1);
  }
  return count;
}
