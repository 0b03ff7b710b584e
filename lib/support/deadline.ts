/** What a deadline's promise resolves with. */
export const TIME_UP = Symbol('time up');

/** A time limit that any number of waits can race against. Cancel it after the last. */
export function startDeadline(timeoutMs: number): {
  passed: Promise<typeof TIME_UP>;
  cancel(): void;
} {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const passed = new Promise<typeof TIME_UP>((resolve) => {
    timer = setTimeout(resolve, timeoutMs, TIME_UP);
  });
  return { passed, cancel: () => clearTimeout(timer) };
}

/**
 * Settles as the promise does, or rejects once the time is up.
 * `what` names what was waited for, or is the error to reject with.
 */
export async function withDeadline<T>(
  promise: T | PromiseLike<T>,
  timeoutMs: number,
  what: string | Error,
): Promise<T> {
  const deadline = startDeadline(timeoutMs);
  try {
    const first = await Promise.race([promise, deadline.passed]);
    if (first !== TIME_UP) return first;
  } finally {
    deadline.cancel();
  }
  if (typeof what !== 'string') throw what;
  throw new Error(`${what} did not answer within ${timeoutMs} ms`);
}
