/**
 * Holds items that come and go all the time. A `Set` used so leaves a chain of old tables, which
 * keeps every past item alive until a full collection.
 */
export class Bag<T> {
  size = 0;
  readonly #slots: (T | undefined)[] = [];
  readonly #free: number[] = [];

  /** Returns the ticket for `delete`, which must be used once. */
  add(item: T): number {
    const ticket = this.#free.pop() ?? this.size;
    this.#slots[ticket] = item;
    this.size++;
    return ticket;
  }

  delete(ticket: number): void {
    this.#slots[ticket] = undefined;
    this.#free.push(ticket);
    this.size--;
  }

  items(): T[] {
    return this.#slots.filter((item) => item !== undefined);
  }
}

/** In place of a `Map`, for the same reason as `Bag`, where items are found by a key of their own. */
export function keyedBag<T>(): Record<string, T> {
  return Object.create(null) as Record<string, T>;
}
