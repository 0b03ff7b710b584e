import { Readable } from 'node:stream';
import { isLarge } from '../../support/socket-writes.js';
import type { RpcLink } from '../seams/link.js';

const KEEP_ALIVE_MS = 15_000;
// After the end, so many checks in a row may find that the peer took nothing.
const LAST_CHECKS = 30;
const CHECK_MS = 1000;
// A large message leaves in pieces, which shows whether its peer reads.
const PIECE_BYTES = 256 * 1024;

/** What a reply of server-sent events needs, so that no proxy or middleware holds it back. */
export const EVENT_STREAM_HEADERS = {
  'content-type': 'text/event-stream; charset=utf-8',
  // Express's `compression` heeds the second.
  'cache-control': 'no-cache, no-transform',
  // For nginx.
  'x-accel-buffering': 'no',
};

/** Whether an `Accept` header takes server-sent events, and no JSON. */
export function wantsEventStream(accept: unknown): boolean {
  if (typeof accept !== 'string' || accept.length < 'text/event-stream'.length) return false;
  const types = accept
    .toLowerCase()
    .split(',')
    .filter((range) => !/;\s*q=0(\.0*)?\s*(;|$)/.test(range))
    .map((range) => range.split(';', 1)[0]?.trim());
  return types.includes('text/event-stream') && !types.includes('application/json');
}

/** Writes messages as server-sent events, to `body`. Those of one turn leave together. */
export class EventStream implements RpcLink {
  #tellRest: ((bytes: number) => void) | undefined;
  readonly body = new Readable({ read: () => this.onDrained?.() });
  onDrained: (() => void) | undefined = undefined;
  /** Resolves when the body has been given its end, with the bytes that it still holds. */
  readonly rest = new Promise<number>((resolve) => (this.#tellRest = resolve));
  /** What this turn has written: first the bytes, outside the heap, and then the text. */
  #pieces: Buffer[] = [];
  #piecesBytes = 0;
  #unsent = '';
  #isFlushDue = false;
  #timer = setInterval(() => this.#keepAlive(), KEEP_ALIVE_MS).unref();
  #isClosed = false;

  /** `onBegin` runs once, before the first bytes or the end: the reply's head is due. */
  constructor(private onBegin?: () => void) {
    this.body.once('close', () => {
      this.#isClosed = true;
      clearInterval(this.#timer);
    });
  }

  send(text: string): void {
    // A line break would end the field. JSON has none, but another codec's text may.
    const hasBreaks = text.includes('\n') || text.includes('\r');
    this.#write(`data: ${hasBreaks ? text.replace(/\r\n?|\n/g, '\ndata: ') : text}\n\n`);
  }

  bufferedBytes(): number {
    return this.#unsent.length + this.#piecesBytes + this.body.readableLength;
  }

  leftOfWrite(): number {
    return this.body.readableLength;
  }

  /** Nothing more is read after the request. */
  setPaused(): void {}

  close(): void {
    if (this.#isClosed) return;
    this.#write('');
    this.#isClosed = true;
    clearInterval(this.#timer);
    this.#destroyWhenStalled();
  }

  #destroyWhenStalled(): void {
    let last = this.bufferedBytes();
    let quietChecks = 0;
    this.#timer = setInterval(() => {
      const left = this.bufferedBytes();
      quietChecks = left === last ? quietChecks + 1 : 0;
      last = left;
      if (quietChecks >= LAST_CHECKS) this.body.destroy();
    }, CHECK_MS).unref();
  }

  #keepAlive(): void {
    if (this.bufferedBytes() === 0) this.#write(':\n\n');
  }

  #write(text: string): void {
    if (this.#isClosed) return;
    this.#unsent += text;
    if (isLarge(this.#unsent)) this.#moveOffHeap();
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    setImmediate(() => this.#flush());
  }

  #moveOffHeap(): void {
    const bytes = Buffer.from(this.#unsent);
    for (let start = 0; start < bytes.length; start += PIECE_BYTES)
      this.#pieces.push(bytes.subarray(start, start + PIECE_BYTES));
    this.#piecesBytes += bytes.length;
    this.#unsent = '';
  }

  #flush(): void {
    const pieces = this.#pieces.splice(0);
    const text = this.#unsent;
    this.#isFlushDue = false;
    this.#piecesBytes = 0;
    this.#unsent = '';
    this.onBegin?.();
    // It holds the message with its replies, and a stream may last.
    this.onBegin = undefined;
    if (this.body.destroyed) return;
    const isLast = this.#isClosed;
    for (const piece of pieces) this.body.push(piece);
    if (text) this.body.push(text);
    if (!isLast) return;
    this.body.push(null);
    this.#tellRest?.(this.body.readableLength);
  }
}
