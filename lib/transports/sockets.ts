import type { Writable } from 'node:stream';

const FLUSH_CHECK_MS = 1000;
const MAX_FLUSH_CHECKS = 30;

const COALESCED_BYTES = 400;

/** Holds writes back until this turn's work is done, so that many messages share one system call. */
export function coalesceWrites(stream: Writable): void {
  if (!stream.writableCorked) setImmediate(() => stream.uncork());
  // Not all of them, or the two sides would take turns instead of working at the same time.
  else if (stream.writableLength > COALESCED_BYTES) stream.uncork();
  else return;
  stream.cork();
}

/** Destroys a closing stream once its peer has stopped taking the last bytes, or after half a minute. */
export function destroySoon(stream: Writable): void {
  // Only the handle shows progress within one large write.
  const unsent = (): number =>
    stream.writableLength +
    ((stream as { _handle?: { writeQueueSize?: number } })._handle?.writeQueueSize ?? 0);
  let last = unsent();
  let checks = 0;
  const timer = setInterval(() => {
    const now = unsent();
    if (now === last || ++checks >= MAX_FLUSH_CHECKS) stream.destroy();
    last = now;
  }, FLUSH_CHECK_MS).unref();
  if (stream.destroyed) clearInterval(timer);
  else stream.once('close', () => clearInterval(timer));
}
