/** An event with an id, as `tracked()` makes it. */
export class Tracked<Value> {
  // So that no plain `{ id, value }` passes for one in a type.
  declare private readonly isTracked: true;

  /** @internal */
  constructor(
    readonly id: string,
    readonly value: Value,
  ) {}
}

/**
 * Gives a subscription's event an id. The subscriber gets `value`. After a break, the method is
 * called again with the id of the last event that arrived as `ctx.lastEventId`.
 *
 * @example
 * for await (const post of this.posts.after(ctx.lastEventId)) yield tracked(post.id, post);
 */
export function tracked<Value>(id: string, value: Value): Tracked<Value> {
  if (typeof id !== 'string') throw new TypeError('tracked(): the id must be a string.');
  return new Tracked(id, value);
}
