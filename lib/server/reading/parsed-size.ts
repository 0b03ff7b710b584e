import { watchParsing } from '../../protocol/json/json.js';
import { InvalidRequestError } from '../../protocol/standard-errors.js';
import { DEFAULT_LIMITS } from '../settings/limits.js';

/** A shorter message is not weighed: whatever it holds, it becomes a few megabytes at most. */
export const LARGE_MESSAGE = 128 * 1024;

// `[1,2],` and `{"a":1},`, the densest of ordinary data, weigh 15 times their length.
const BYTES_PER_BYTE = 16;
// About what V8 takes. An object is charged more, for the instance that validation makes of it.
const ARRAY = 72;
const OBJECT = 112;
const MEMBER = 8;
/** A key that has not yet followed the keys before it needs a hidden class or a dictionary entry. */
const NEW_KEY = 144;
// Ordinary data is not both dense and deep, and every walk of it costs more for each level.
const USUAL_ARRAY_DEPTH = 8;

/** Weighs the JSON that a codec parses for one message, and refuses too much before it is parsed. */
export class ParsedSize {
  /** The estimate so far, in bytes of heap. */
  bytes = 0;
  #length = 0;

  constructor(private readonly maxBodyBytes: number) {}

  /** Runs a codec's method. Each text that it gives to `parseJson` counts. */
  during<T>(read: () => T): T {
    this.bytes = this.#length = 0;
    const outer = watchParsing(this);
    try {
      return read();
    } finally {
      watchParsing(outer);
    }
  }

  add(text: string): void {
    this.#length += text.length;
    if (this.#length < LARGE_MESSAGE) return;
    const max = BYTES_PER_BYTE * Math.max(this.maxBodyBytes, DEFAULT_LIMITS.maxBodyBytes);
    this.bytes += weigh(text, max - this.bytes);
    if (this.bytes <= max) return;
    throw new InvalidRequestError(`Invalid Request: past the limit maxParsedBytes (${max})`, {
      limit: 'maxParsedBytes',
      max,
      reason: 'too many arrays, objects or different keys; a higher maxBodyBytes allows more',
    });
  }
}

/** The heap that the structure of a text takes once parsed. It stops counting past `max`. */
function weigh(text: string, max: number): number {
  // Hashes of the runs of keys that were seen. A clash evicts one, which is then charged again.
  const seen = new Int32Array(text.length < LARGE_MESSAGE ? 16 : 2 ** 16);
  const outerShapes: number[] = [];
  let shape = 1;
  let arrayDepth = 0;
  let stringStart = 0;
  let bytes = 0;
  for (let at = 0; at < text.length && bytes <= max; at++) {
    switch (text[at]) {
      case '"':
        stringStart = at;
        at = endOfString(text, at);
        break;
      case ',':
        bytes += MEMBER;
        break;
      case '[':
        bytes += ++arrayDepth > USUAL_ARRAY_DEPTH ? 2 * ARRAY : ARRAY;
        break;
      case ']':
        arrayDepth--;
        break;
      case '{':
        bytes += OBJECT;
        outerShapes.push(shape);
        shape = 1;
        break;
      case '}':
        shape = outerShapes.pop() ?? 1;
        break;
      case ':': {
        for (; stringStart < at; stringStart++)
          shape = Math.imul(shape ^ text.charCodeAt(stringStart), 0x01000193);
        const slot = (shape >>> 16) % seen.length;
        if (seen[slot] !== shape) bytes += NEW_KEY;
        seen[slot] = shape;
      }
    }
  }
  return bytes;
}

function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let backslashes = 0;
    while (text[end - backslashes - 1] === '\\') backslashes++;
    if (backslashes % 2 === 0) return end;
  }
  return text.length;
}
