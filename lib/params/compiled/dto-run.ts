import type { MaybeAsync } from '../../support/maybe-async.js';
import type { Failure, Finding, Place } from './dto-failures.js';
import type { LibraryLoad } from '../large/library-load.js';
import { holdPending } from '../large/pending-checks.js';
import { undoAll, type Undo } from '../large/replace.js';
import { MAX_VIOLATIONS } from '../problems.js';

// Fewer checks than this wait without taking room.
const BLOCK = 1000;

/** The state of one validation. As a `Place`, it is the way down to the object in hand. */
export class Run implements Place {
  readonly keys: Place['keys'] = [];
  readonly holders: unknown[] = [];
  /** How many rules have failed at once. */
  failures = 0;
  /** How many have failed later. */
  turns = 0;
  /** What class-validator itself has been given. */
  load: LibraryLoad | undefined = undefined;
  /** In the order of the rules; a promise where a validator is still at work. */
  readonly #outcomes: MaybeAsync<Finding | undefined>[] = [];
  /** The checks that wait, and for which no room is taken yet. */
  #unheld = 0;
  #holds: Undo[] | undefined = undefined;

  get isFull(): boolean {
    return this.failures >= MAX_VIOLATIONS;
  }

  /** A copy of the way down, to keep. */
  place(): Place {
    return { keys: [...this.keys], holders: [...this.holders] };
  }

  fail(failure: Failure): void {
    this.#outcomes.push(failure);
    this.failures++;
  }

  await(outcome: Promise<Finding | undefined>): void {
    // A later validator may throw before anything waits for this one.
    outcome.catch(() => undefined);
    this.#outcomes.push(outcome);
    this.expect(1);
  }

  /** Counts checks that wait, and throws if the heap has no room for them. */
  expect(checks: number): void {
    this.#unheld += checks;
    if (this.#unheld < BLOCK) return;
    this.#holds ??= [];
    this.#holds.push(holdPending(this.#unheld));
    this.#unheld = 0;
  }

  /** Gives the room back, once the checks that were started have ended. */
  end(): void {
    if (!this.#holds) return;
    // eslint-disable-next-line @typescript-eslint/await-thenable -- only some are promises
    void Promise.allSettled(this.#outcomes).then(undoAll(this.#holds));
  }

  findings(): MaybeAsync<Finding[]> {
    if (this.#outcomes.length === this.failures) return this.#outcomes as Finding[];
    // eslint-disable-next-line @typescript-eslint/await-thenable -- only some are promises
    return Promise.all(this.#outcomes).then((all) =>
      all.filter((finding) => finding !== undefined).slice(0, MAX_VIOLATIONS),
    );
  }
}
