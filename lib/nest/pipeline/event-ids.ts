import { Observable } from 'rxjs';
import { Tracked } from '../../protocol/tracked.js';

const MAX_WAITING = 10_000;

/**
 * Carries the ids of tracked events past the interceptors, which see the values alone. An event
 * that they pass on at once has its own id. One that they delay has the oldest id that waits, so
 * an interceptor that both delays and drops events can cause a repeat after a break, but no loss.
 */
export class EventIds {
  #waiting: (string | undefined)[] = [];
  #isEmitting = false;

  /** The source's values. */
  strip(source: Observable<unknown>): Observable<unknown> {
    return new Observable((subscriber) =>
      source.subscribe({
        next: (event) => {
          const isTracked = event instanceof Tracked;
          const hasRoom = this.#waiting.length < MAX_WAITING;
          if (hasRoom) this.#waiting.push(isTracked ? event.id : undefined);
          this.#isEmitting = hasRoom;
          subscriber.next(isTracked ? event.value : event);
          this.#isEmitting = false;
        },
        error: (thrown) => subscriber.error(thrown),
        complete: () => subscriber.complete(),
      }),
    );
  }

  /** What has come out of the interceptors, with its id again. */
  restore(event: unknown): unknown {
    const id = this.#isEmitting ? this.#waiting.pop() : this.#waiting.shift();
    // Those before it were dropped.
    if (this.#isEmitting) this.#waiting = [];
    return id === undefined || event instanceof Tracked ? event : new Tracked(id, event);
  }
}
