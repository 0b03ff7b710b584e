import { randomUUID } from 'node:crypto';

const WELL_FORMED = /^[\w.:=+/@-]{1,128}$/;
const ENDINGS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

let stem = '';
let made = 0;

/** The caller's own id if it is safe in a header and a log, else a new UUID. */
export function correlationIdFor(given: unknown): string {
  if (typeof given === 'string' && WELL_FORMED.test(given)) return given;
  // It has to be unique, not secret, so one random UUID serves for 256.
  if (made === 0) stem = randomUUID().slice(0, -2);
  const id = stem + String(ENDINGS[made]);
  made = (made + 1) % ENDINGS.length;
  return id;
}
