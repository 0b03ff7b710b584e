/** A value now, or a promise of it. Work that need not wait stays synchronous. */
export type MaybeAsync<T> = T | Promise<T>;

/** Whether `await` would wait for the value. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** Continues with the value: at once if it is there, else when it arrives. */
export function andThen<T, R>(
  value: MaybeAsync<T>,
  next: (value: T) => MaybeAsync<R>,
): MaybeAsync<R> {
  return isThenable(value) ? Promise.resolve(value).then(next) : next(value);
}
