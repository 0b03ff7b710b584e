/** A wait that doubles with each failure, up to `maxMs`. */
export function backoff(failures: number, firstMs: number, maxMs: number): number {
  return Math.min(maxMs, firstMs * 2 ** (failures - 1));
}

/** Makes half of a wait random, so that clients do not return together. */
export function withJitter(delayMs: number): number {
  return (delayMs * (1 + Math.random())) / 2;
}
