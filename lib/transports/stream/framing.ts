import { overLimit, ParseError } from '../../protocol/standard-errors.js';

/** How messages are told apart in a stream of bytes. */
export type Framing = 'line' | 'length' | 'content-length' | 'concatenated';

/** Every framing. */
export const FRAMINGS: readonly Framing[] = ['line', 'length', 'content-length', 'concatenated'];

/** Cuts one stream into frames. It looks at each byte once, however the stream is chunked. */
export abstract class Framer {
  #parts: Buffer[] = [];
  #size = 0;

  constructor(
    private readonly limit: { name: string; max: number },
    protected readonly onFrame: (frame: Buffer) => void,
  ) {}

  /** Whether it is in the middle of a frame. */
  get isPartial(): boolean {
    return this.#size > 0;
  }

  /** Takes the next bytes. Throws an `RpcError` once the stream cannot be framed any more. */
  abstract push(chunk: Buffer): void;

  /** A message with its framing. */
  abstract wrap(text: string): string | Buffer;

  protected get kept(): number {
    return this.#size;
  }

  protected checkSize(size: number): void {
    if (size > this.limit.max) throw overLimit(this.limit.name, this.limit.max);
  }

  protected keep(part: Buffer): void {
    if (part.length === 0) return;
    this.#size += part.length;
    // A trickle of single bytes would otherwise cost an object for each.
    const last = this.#parts.at(-1);
    if (last && last.length + part.length <= 256)
      this.#parts[this.#parts.length - 1] = Buffer.concat([last, part]);
    else this.#parts.push(part);
  }

  /** All that was kept, and this last part. */
  protected take(last: Buffer): Buffer {
    if (this.#size === 0) return last;
    const whole = Buffer.concat([...this.#parts, last]);
    this.#parts = [];
    this.#size = 0;
    return whole;
  }
}

const [LF, CR, QUOTE, BACKSLASH] = Buffer.from('\n\r"\\');

class LineFramer extends Framer {
  /** A peer that splits on CRLF, as Hyperf does, also sends it. */
  ending = '\n';

  push(chunk: Buffer): void {
    let start = 0;
    for (;;) {
      const end = chunk.indexOf(LF as number, start);
      if (end < 0) break;
      this.checkSize(this.kept + end - start - 1);
      const line = this.take(chunk.subarray(start, end));
      const hasReturn = line.at(-1) === CR;
      if (hasReturn) this.ending = '\r\n';
      const frame = hasReturn ? line.subarray(0, -1) : line;
      this.checkSize(frame.length);
      if (frame.length > 0) this.onFrame(frame);
      start = end + 1;
    }
    this.checkSize(this.kept + chunk.length - start - 1);
    this.keep(chunk.subarray(start));
  }

  wrap(text: string): string {
    return text + this.ending;
  }
}

/** A head that gives the length of the body, then the body. */
abstract class CountedFramer extends Framer {
  #length: number | undefined;

  override get isPartial(): boolean {
    return this.#length !== undefined || this.kept > 0;
  }

  /** Where the head ends in these bytes, or -1. */
  protected abstract endOfHead(bytes: Buffer): number;
  protected abstract lengthIn(head: Buffer): number;

  push(chunk: Buffer): void {
    for (let rest = chunk; rest.length > 0 || this.#length === 0;) {
      const end = this.#length === undefined ? this.endOfHead(rest) : this.#length - this.kept;
      if (end < 0 || end > rest.length) return this.keep(rest);
      const piece = this.take(rest.subarray(0, end));
      rest = rest.subarray(end);
      this.#length = this.#length === undefined ? this.lengthIn(piece) : undefined;
      if (this.#length === undefined) this.onFrame(piece);
      else this.checkSize(this.#length);
    }
  }
}

class LengthFramer extends CountedFramer {
  protected endOfHead(): number {
    return 4 - this.kept;
  }

  protected lengthIn(head: Buffer): number {
    return head.readUInt32BE();
  }

  wrap(text: string): Buffer {
    const size = Buffer.byteLength(text);
    const frame = Buffer.allocUnsafe(4 + size);
    frame.write(text, frame.writeUInt32BE(size));
    return frame;
  }
}

const MAX_HEAD_BYTES = 8192;

class ContentLengthFramer extends CountedFramer {
  /** What the head has had since its last text: none yet, text, or a line's end. */
  #state: 'start' | 'text' | 'newline' = 'start';

  protected endOfHead(bytes: Buffer): number {
    for (let at = 0; at < bytes.length; at++) {
      if (this.kept + at >= MAX_HEAD_BYTES) throw overLimit('maxHeaderBytes', MAX_HEAD_BYTES);
      if (bytes[at] === CR) continue;
      if (bytes[at] === LF && this.#state === 'newline') {
        this.#state = 'start';
        return at + 1;
      }
      if (bytes[at] !== LF) this.#state = 'text';
      else if (this.#state === 'text') this.#state = 'newline';
    }
    return -1;
  }

  protected lengthIn(head: Buffer): number {
    const [first, second] = head
      .toString('latin1')
      .matchAll(/^content-length:[ \t]*(\d+)[ \t]*\r?$/gim);
    if (!first || second)
      throw new ParseError({ reason: 'a frame needs one Content-Length header' });
    return Number(first[1]);
  }

  wrap(text: string): string {
    return `Content-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`;
  }
}

const OPENERS = new Set(Buffer.from('{['));
const CLOSERS = new Set(Buffer.from('}]'));
// White space, and the bytes of a byte-order mark.
const BETWEEN_VALUES = new Set(Buffer.from(' \t\r\n\ufeff'));

class ConcatenatedFramer extends Framer {
  #depth = 0;
  #state: 'between' | 'value' | 'string' | 'escape' = 'between';

  push(chunk: Buffer): void {
    let start = 0;
    const emit = (end: number): void => {
      this.checkSize(this.kept + end - start);
      this.#state = 'between';
      this.onFrame(this.take(chunk.subarray(start, end)));
    };
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] as number;
      if (this.#state === 'string') {
        if (byte === BACKSLASH) this.#state = 'escape';
        else if (byte === QUOTE) this.#state = 'value';
        continue;
      }
      if (this.#state === 'escape') {
        this.#state = 'string';
        continue;
      }
      // What is no object or array ends where the next value may start, and is refused as a message.
      if (
        this.#state === 'value' &&
        this.#depth === 0 &&
        (BETWEEN_VALUES.has(byte) || OPENERS.has(byte))
      )
        emit(at);
      if (this.#state === 'between' && BETWEEN_VALUES.has(byte)) continue;
      if (this.#state === 'between') start = at;
      this.#state = byte === QUOTE ? 'string' : 'value';
      if (OPENERS.has(byte)) this.#depth++;
      else if (CLOSERS.has(byte) && this.#depth > 0 && --this.#depth === 0) emit(at + 1);
    }
    if (this.#state === 'between') return;
    this.checkSize(this.kept + chunk.length - start);
    this.keep(chunk.subarray(start));
  }

  wrap(text: string): string {
    return `${text}\n`;
  }
}

/** Makes the framer of one stream. A frame past the limit is refused before it is buffered. */
export function createFramer(
  framing: Framing,
  limit: { name: string; max: number },
  onFrame: (frame: Buffer) => void,
  lineEnding = '\n',
): Framer {
  if (framing === 'line')
    return Object.assign(new LineFramer(limit, onFrame), { ending: lineEnding });
  return new {
    length: LengthFramer,
    'content-length': ContentLengthFramer,
    concatenated: ConcatenatedFramer,
  }[framing](limit, onFrame);
}
