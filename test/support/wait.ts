import { setImmediate as nextTurn, setTimeout as pause } from 'node:timers/promises';

/** Resolves, with the value if one is given, in the next turn of the event loop. */
export { nextTurn };

const PATIENCE_MS = 15_000;
const STEADY_TURNS = 100;

/** A promise that the test settles. */
export function deferred<T = void>() {
  let resolve!: (value: T) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<T>((...settlers) => ([resolve, reject] = settlers));
  return { promise, resolve, reject };
}

/** Waits until the condition holds. A fake clock does not stop it. */
export async function until(condition: () => unknown, timeoutMs = PATIENCE_MS) {
  const deadline = performance.now() + timeoutMs;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(`Still not true: ${condition}`);
    await pause(5);
  }
}

/**
 * Waits until a count that this process drives has stopped, and returns it.
 * Rest is measured in turns of the event loop, which a busy machine cannot skip.
 */
export async function untilSteady(read: () => number) {
  let last = read();
  await until(async () => {
    const before = last;
    for (let turn = 0; turn < STEADY_TURNS && last === before; turn++) {
      await nextTurn();
      last = read();
    }
    return last === before;
  });
  return last;
}

const CLOCK_PARTS = {
  timeouts: ['setTimeout', 'clearTimeout'],
  intervals: ['setInterval', 'clearInterval'],
  date: ['Date'],
} as const;
// Sockets, streams and `until` need these.
const ALWAYS_REAL = [
  'hrtime',
  'nextTick',
  'performance',
  'queueMicrotask',
  'setImmediate',
  'clearImmediate',
] as const;

/** Runs a test in which these parts of the clock move only by `jest.advanceTimersByTime`. */
export async function withFakeClock(parts: (keyof typeof CLOCK_PARTS)[], test: () => unknown) {
  const real = Object.entries(CLOCK_PARTS)
    .filter(([part]) => !(parts as string[]).includes(part))
    .flatMap(([, names]) => [...names]);
  jest.useFakeTimers({ doNotFake: [...ALWAYS_REAL, ...real] });
  try {
    await test();
  } finally {
    jest.useRealTimers();
  }
}

/** Does what makes the server set a timer, waits for that timer, and moves the fake clock on. */
export async function outwait(ms: number, cause: () => unknown) {
  const before = jest.getTimerCount();
  cause();
  await until(() => jest.getTimerCount() > before);
  jest.advanceTimersByTime(ms);
}
