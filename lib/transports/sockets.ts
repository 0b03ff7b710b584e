import type { Writable } from 'node:stream';

/** How long a closing socket gets to take its last bytes. */
export const FLUSH_MS = 1000;

const COALESCED_BYTES = 400;

/** Holds writes back until this turn's work is done, so that many messages share one system call. */
export function coalesceWrites(stream: Writable): void {
  if (!stream.writableCorked) setImmediate(() => stream.uncork());
  // Not all of them, or the two sides would take turns instead of working at the same time.
  else if (stream.writableLength > COALESCED_BYTES) stream.uncork();
  else return;
  stream.cork();
}

/** Destroys a closing stream if it has not closed by itself in time. */
export function destroySoon(stream: Writable): void {
  const timer = setTimeout(() => stream.destroy(), FLUSH_MS).unref();
  stream.once('close', () => clearTimeout(timer));
}
