// A recursive schema of zod 4 remembers each array and object that it has parsed, for the sake of
// cycles. That takes more heap than the value. No cycle closes through one that holds only scalars.

/** What one part of a schema has parsed. */
class Bucket extends WeakMap<object, unknown> {
  override set(input: object, entry: unknown): this {
    const members: unknown[] = Array.isArray(input) ? input : Object.values(input);
    const isPlain = Array.isArray(input) || Object.getPrototypeOf(input) === Object.prototype;
    const isLeaf = isPlain && members.every((each) => typeof each !== 'object' || each === null);
    return isLeaf ? this : super.set(input, entry);
  }
}

/** zod makes a part's bucket only if it finds none. */
class Buckets extends WeakMap<object, Bucket> {
  override get(part: object): Bucket {
    const bucket = super.get(part) ?? new Bucket();
    this.set(part, bucket);
    return bucket;
  }
}

/** Has a parse remember less, unless it has begun to. A zod without that memory ignores this. */
export function forgetLeaves(context: { '~memo'?: object }): void {
  context['~memo'] ??= { buckets: new Buckets(), backEdges: undefined };
}
