import { Readable } from 'node:stream';
import type { RpcLink } from '../seams/link.js';

const KEEP_ALIVE_MS = 15_000;
const LAST_BYTES_MS = 30_000;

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
  readonly body = new Readable({ read: () => this.onDrained?.() });
  onDrained: (() => void) | undefined = undefined;
  #unsent = '';
  #isFlushDue = false;
  #timer = setInterval(() => this.#keepAlive(), KEEP_ALIVE_MS).unref();
  #hasBegun = false;
  #isClosed = false;

  /** `onBegin` runs once, before the first bytes or the end: the reply's head is due. */
  constructor(private readonly onBegin: () => void) {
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
    return this.#unsent.length + this.body.readableLength;
  }

  /** Nothing more is read after the request. */
  setPaused(): void {}

  close(): void {
    if (this.#isClosed) return;
    this.#write('');
    this.#isClosed = true;
    clearInterval(this.#timer);
    this.#timer = setTimeout(() => this.body.destroy(), LAST_BYTES_MS).unref();
  }

  #keepAlive(): void {
    if (this.bufferedBytes() === 0) this.#write(':\n\n');
  }

  #write(text: string): void {
    if (this.#isClosed) return;
    this.#unsent += text;
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    setImmediate(() => this.#flush());
  }

  #flush(): void {
    const text = this.#unsent;
    this.#isFlushDue = false;
    this.#unsent = '';
    if (!this.#hasBegun) this.onBegin();
    this.#hasBegun = true;
    if (this.body.destroyed) return;
    const isLast = this.#isClosed;
    if (text) this.body.push(text);
    if (isLast) this.body.push(null);
  }
}
