import { overLimit } from '../../protocol/standard-errors.js';
import { HEAP_LIMIT } from '../../support/heap.js';
import type { Check } from '../check.js';
import { isLarge, CYCLE_DEPTH } from './large-value.js';

const MAX_BYTES = Math.floor(HEAP_LIMIT * 0.45);
// As `leanArrays` leaves one of a few items.
const ARRAY = 72;
const OBJECT = 80;
// Where a key is an index, V8 reserves half as many slots again, unless it is this far off.
const INDEX_GAP = 1024;
const INDEX_SLOT = 12;
// And some slots more, in the copy and in the value itself.
const INDEXED = 200;
// class-transformer compares each key of an object with every other: this many take it a second.
const MAX_KEYS = 20_000;

/** Weighs the copies that a library is about to make, and throws if the heap has no room for them. */
export class CopyLoad {
  #bytes = 0;
  #comparisons = 0;

  /** `copies` is how many class-transformer makes. With 0, only keys that are indexes count. */
  add(value: unknown, copies: number, depth = 0): void {
    if (typeof value !== 'object' || value === null || depth > CYCLE_DEPTH) return;
    if (Array.isArray(value)) {
      this.#bytes += ARRAY * copies;
      for (const item of value) this.add(item, copies, depth + 1);
    } else if (Object.getPrototypeOf(value) === Object.prototype) {
      const keys = Object.keys(value);
      this.#bytes += OBJECT * copies + INDEX_SLOT * slotsFor(keys) * (copies || 1);
      if (keys[0] !== undefined && Number(keys[0]) < INDEX_GAP) this.#bytes += INDEXED;
      this.#comparisons += keys.length ** 2 * copies;
      if (this.#comparisons > 2 * MAX_KEYS ** 2) throw overLimit('maxObjectKeys', MAX_KEYS);
      for (const key of keys) this.add(Reflect.get(value, key), copies, depth + 1);
    }
    if (this.#bytes > MAX_BYTES) throw overLimit('maxCopiedBytes', MAX_BYTES);
  }
}

/** Wraps a check that copies its value, and throws instead if keys that are indexes would fill the heap. */
export function withRoomForCopy(check: Check): Check {
  return (value, path, problems) => {
    if (isLarge(value)) new CopyLoad().add(value, 0);
    return check(value, path, problems);
  };
}

/** An object lists the keys that are indexes first, in rising order. */
function slotsFor(keys: string[]): number {
  let slots = 0;
  for (const key of keys) {
    const index = Number(key);
    if (!(index >= slots && index < slots * 1.5 + INDEX_GAP)) break;
    slots = index;
  }
  return slots;
}
