// eventsource-parser would do, but the client has no dependencies, and needs only `data`.
import { RpcProtocolError } from '../errors.js';

// Three of the server's comments.
const SILENCE_MS = 45_000;

/** The data of a reply's server-sent events, as many at a time as have arrived. */
export async function* eventsOf({ body }: Response, maxBytes: number): AsyncGenerator<string[]> {
  const reader = (body as ReadableStream<Uint8Array>).getReader();
  const decoder = new TextDecoder();
  const parser = new EventParser(maxBytes);
  const cancel = (): Promise<void> => reader.cancel().catch(() => undefined);
  try {
    for (;;) {
      // A connection can die without a word. Cancelling ends the read.
      const timer = setTimeout(() => void cancel(), SILENCE_MS);
      const { value } = await reader.read().finally(() => clearTimeout(timer));
      if (!value) return;
      yield parser.feed(decoder.decode(value, { stream: true }));
    }
  } finally {
    await cancel();
  }
}

class EventParser {
  #line = '';
  #data: string | undefined;
  #endedInReturn = false;

  constructor(private readonly maxBytes: number) {}

  /** The events that the text completes. */
  feed(text: string): string[] {
    // A chunk may end between the two characters of one line break.
    const start = this.#endedInReturn && text.startsWith('\n') ? 1 : 0;
    this.#endedInReturn = text.endsWith('\r');
    const lines = text.slice(start).split(text.includes('\r') ? /\r\n?|\n/ : '\n');
    const unfinished = lines.pop() as string;
    const events: string[] = [];
    for (const line of lines) {
      this.#take(this.#line + line, events);
      this.#line = '';
    }
    this.#line += unfinished;
    this.#checkSize(this.#line);
    return events;
  }

  #take(line: string, events: string[]): void {
    if (line === '' && this.#data !== undefined) {
      events.push(this.#data);
      this.#data = undefined;
    } else if (line.startsWith('data:')) {
      const value = line.slice(line.startsWith('data: ') ? 6 : 5);
      this.#checkSize(value);
      this.#data = this.#data === undefined ? value : `${this.#data}\n${value}`;
    }
  }

  #checkSize(more: string): void {
    if ((this.#data?.length ?? 0) + more.length > this.maxBytes)
      throw new RpcProtocolError(`The reply is past the limit maxResponseBytes (${this.maxBytes})`);
  }
}
