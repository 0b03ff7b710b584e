import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { RpcCodec, RpcRequest } from '../../protocol/codec.js';
import { isCutOff, LOAD_REASONS, refusalReason } from '../../protocol/not-run.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import type { Call, CallConnection, EventSink, Message } from './call.js';
import { correlationIdFor } from './correlation-id.js';
import type { RpcOrigin, RpcReply } from '../seams/message.js';

// These describe the reply as a whole, so no single call may set them.
const FRAMING_HEADER =
  /^(content-(type|length|encoding)|transfer-encoding|connection|rpc-not-run)$/;

// So much of a batch's replies waits as text.
const HEAP_BYTES = 2 ** 20;

/** Where a request stood in its batch. A retry has only some of them. */
const positions = new WeakMap<RpcRequest, number>();

/** Why a call was turned away before it started, if it was. */
export function turnedAwayFor({ error }: Call): RpcReply['turnedAway'] {
  return refusalReason(error);
}

/** One message on its way through, and at the end its reply. */
export class Exchange implements Message, RpcReply {
  calls: Call[] = [];
  isBatch = false;
  body: string | undefined = undefined;
  headers: Record<string, string | string[]> | undefined = undefined;
  /** The message was refused as a whole; its one call stands for it, and is not the codec's. */
  isRefused = false;
  connection: CallConnection | undefined = undefined;
  subscriptions: EventSink[] | undefined = undefined;
  /** Told of each call as it ends, where the replies go out one by one. */
  onAnswer: ((call: Call) => void) | undefined = undefined;
  /** Told when every call has ended. */
  onFinish: (() => void) | undefined = undefined;
  onProgress: Message['onProgress'] = undefined;
  /** The size of the replies: an upper bound while that fits the limit, then exact. */
  #replyBytes = 0;
  #uncounted = true;
  /** A large batch's replies, in place of their calls' own. */
  #offHeap: Map<Call, Buffer> | undefined;
  #correlationId: string | undefined;
  #memo: Map<object, unknown> | undefined;

  constructor(
    readonly origin: RpcOrigin,
    readonly codec: RpcCodec,
    readonly isEncoded = true,
  ) {}

  get mediaType(): string {
    return this.codec.mediaTypes[0];
  }

  get turnedAway(): RpcReply['turnedAway'] {
    return LOAD_REASONS.find((reason) => this.calls.some((call) => turnedAwayFor(call) === reason));
  }

  get isCutOff(): boolean {
    return this.calls.some(({ life }) => isCutOff(life.stopReason));
  }

  get correlationId(): string {
    return (this.#correlationId ??= correlationIdFor(this.origin.headers?.['x-request-id']));
  }

  /** Throws on a name or value that HTTP forbids, so that only the call that set it fails. */
  setHeader(name: string, value: string | number | readonly string[]): void {
    const values = [value].flat().map(String);
    validateHeaderName(name);
    for (const each of values) validateHeaderValue(name, each);
    const key = name.toLowerCase();
    if (FRAMING_HEADER.test(key)) return;
    const headers = (this.headers ??= Object.create(null) as Record<string, string | string[]>);
    if (key === 'set-cookie') {
      // Of two cookies with one name the later counts, so one that is set again moves to the end.
      const all = [...(headers[key] ?? []), ...values];
      headers[key] = [...new Set(all.reverse())].reverse();
    } else {
      headers[key] = Array.isArray(value) ? values : String(value);
    }
  }

  once<T>(key: object, compute: () => T): T {
    this.#memo ??= new Map();
    if (!this.#memo.has(key)) this.#memo.set(key, compute());
    return this.#memo.get(key) as T;
  }

  /** Counts a call's reply against the limit, unless it would pass it. */
  reserve(text: string, max: number): boolean {
    // A UTF-16 unit takes at most three bytes, so most replies need no counting.
    if (this.#uncounted && this.#replyBytes + text.length * 3 <= max) {
      this.#replyBytes += text.length * 3;
      return true;
    }
    if (this.#uncounted) {
      this.#uncounted = false;
      this.#replyBytes = this.calls.reduce(
        (sum, call) => sum + Buffer.byteLength(this.#offHeap?.get(call) ?? call.reply ?? ''),
        0,
      );
    }
    const total = this.#replyBytes + Buffer.byteLength(text);
    if (total <= max) this.#replyBytes = total;
    return total <= max;
  }

  /**
   * Lets go of an encoded call's outcome. A batch holds its calls until the last has ended, and only
   * their replies have a bound: a result may be large, and so may what an error was made from.
   */
  forgetOutcome(call: Call): void {
    if (this.subscriptions?.some((each) => each.call === call)) return;
    // A connection paces its batches. Nothing does for HTTP, where many may gather at once.
    if (!this.connection && call.reply !== undefined && this.#replyBytes > HEAP_BYTES) {
      this.#offHeap ??= new Map();
      this.#offHeap.set(call, Buffer.from(call.reply));
      call.reply = undefined;
    }
    call.result = undefined;
    // What the HTTP status depends on. A new Error would keep its stack, and all that is in reach there.
    if (call.error && !turnedAwayFor(call)) {
      const { code, httpStatus } = call.error;
      call.error = { code, httpStatus } as RpcError;
    }
    call.life.forgetListeners();
  }

  /** A call's encoded outcome, wherever it waits; none for a notification. */
  replyOf(call: Call): string | undefined {
    return call.reply ?? this.#offHeap?.get(call)?.toString();
  }

  /** Leaves out the calls of a batch that an earlier delivery of it has settled. */
  skipSettled(settled: ReadonlySet<number>): void {
    if (!this.isBatch) return;
    this.calls = this.calls.filter(({ request }, index) => {
      const position = positions.get(request) ?? index;
      positions.set(request, position);
      return !settled.has(position);
    });
  }

  /** Puts the reply together, once every call has ended. */
  finish(): this {
    this.onFinish?.();
    if (!this.isBatch) {
      this.body = this.calls[0]?.reply;
      return this;
    }
    if (this.origin.settled) this.#noteSettled(this.origin.settled);
    const replies: string[] = [];
    for (const call of this.calls) {
      const reply = this.replyOf(call);
      if (reply !== undefined) replies.push(reply);
    }
    if (replies.length > 0) this.body = this.codec.encodeBatch(replies);
    return this;
  }

  #noteSettled(settled: Set<number>): void {
    for (const call of this.calls)
      if (!turnedAwayFor(call) && !isCutOff(call.life.stopReason))
        settled.add(positions.get(call.request) as number);
  }
}
