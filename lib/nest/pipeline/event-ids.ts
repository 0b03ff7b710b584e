import { Observable } from 'rxjs';
import { Tracked } from '../../protocol/tracked.js';

const MAX_WAITING = 1000;

/**
 * Carries the ids of tracked events past the interceptors, which see the values alone. An id says
 * that all before it has been sent, so an event gets one only where that is certain.
 */
export class EventIds {
  /** How many events have gone in and not come out, and the id of the last. */
  #count = 0;
  #lastId: string | undefined;
  /** The first of them, for as long as they come out in order and unchanged. */
  #inOrder: { id: string | undefined; value: unknown }[] = [];
  #isEmitting = false;

  /** The source's values. */
  strip(source: Observable<unknown>): Observable<unknown> {
    return new Observable((subscriber) =>
      source.subscribe({
        next: (event) => {
          const isTracked = event instanceof Tracked;
          const value: unknown = isTracked ? event.value : event;
          this.#lastId = isTracked ? event.id : undefined;
          if (this.#inOrder.length === this.#count && this.#count < MAX_WAITING)
            this.#inOrder.push({ id: this.#lastId, value });
          this.#count++;
          this.#isEmitting = true;
          subscriber.next(value);
          this.#isEmitting = false;
        },
        error: (thrown) => subscriber.error(thrown),
        complete: () => subscriber.complete(),
      }),
    );
  }

  /** What has come out of the interceptors, with its id again. */
  restore(event: unknown): unknown {
    const id = this.#idOf(event);
    return id === undefined || event instanceof Tracked ? event : new Tracked(id, event);
  }

  #idOf(event: unknown): string | undefined {
    if (this.#count === 0) return undefined;
    // It is the last that waits; or it has passed at once, and those before it were dropped.
    if (this.#count === 1 || this.#isEmitting) {
      this.#count = 0;
      this.#inOrder = [];
      return this.#lastId;
    }
    this.#count--;
    const first = this.#inOrder.shift();
    if (first && first.value === event) return first.id;
    this.#inOrder = [];
    return undefined;
  }
}
