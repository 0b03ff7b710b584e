import type { RpcCodec, RpcId } from '../../protocol/codec.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import type { RpcOrigin } from '../seams/message.js';
import type { RpcLink } from '../seams/link.js';
import type { Debtor, ReplyBudget } from './reply-budget.js';

// Above the mark at which Node's streams promise a `drain` event.
const HIGH_WATER_BYTES = 128 * 1024;
// A link frees nothing until it has written all that it was given, so it is given little at a time.
const LINK_BYTES = 1024 * 1024;

/** What goes out on one connection, within the bound on bytes that wait. */
export class Outbox implements Debtor {
  isOpen = true;
  /** The bytes of events that wait for their subscription's reply to go first. */
  heldBytes = 0;
  /** At most so many of the waiting bytes are events and notifications. */
  #unaskedBytes = 0;
  unreadBytes = 0;
  quietChecks = 0;
  #leftOfWrite: number | undefined;
  /** The messages that wait for the link, outside the heap. */
  #backlog: Buffer[] = [];
  #backlogBytes = 0;
  /** At least so many bytes were given to `send`. */
  #sentBytes = 0;

  constructor(
    private readonly link: RpcLink,
    readonly codec: RpcCodec,
    readonly maxBytes: number,
    private readonly budget: ReplyBudget,
    private readonly onClose: () => void,
  ) {}

  /** The peer is not keeping up, so nothing more should be produced for it. */
  get isBlocked(): boolean {
    return this.#backlogBytes > 0 || this.link.bufferedBytes() > HIGH_WATER_BYTES;
  }

  /** Replies do not count: one may be larger than the bound, and reading stops while they wait. */
  get isFull(): boolean {
    this.#unaskedBytes = Math.min(this.#unaskedBytes, this.#waitingBytes);
    return this.#unaskedBytes + this.heldBytes > this.maxBytes;
  }

  get isFullOfReplies(): boolean {
    return this.#waitingBytes > this.maxBytes;
  }

  get takenBytes(): number {
    return this.#sentBytes - this.#waitingBytes;
  }

  get #waitingBytes(): number {
    return this.link.bufferedBytes() + this.#backlogBytes;
  }

  /** Writes a call or a notification to the peer. Throws if the params cannot be written. */
  encode(method: string, params: unknown, id?: RpcId): string {
    if (!this.codec.encodeCall) throw new Error('The codec of this endpoint cannot call a peer.');
    return this.codec.encodeCall(method, params, id);
  }

  /** Sends what the peer is owed, whatever is waiting. */
  send(text: string): void {
    if (!this.isOpen) return;
    if (this.#backlogBytes === 0 && this.link.bufferedBytes() <= LINK_BYTES) {
      this.link.send(text);
      this.#sentBytes += text.length;
    } else {
      const bytes = Buffer.from(text);
      this.#backlog.push(bytes);
      this.#backlogBytes += bytes.length;
      this.#sentBytes += bytes.length;
    }
    this.#count();
    this.budget.enforceCeiling();
  }

  /** Sends an event, for which the caller has found room. */
  sendEvent(text: string): void {
    this.#unaskedBytes += Buffer.byteLength(text);
    this.send(text);
  }

  /** Sends what the peer did not ask for. With no room for it, closing is the one way to tell. */
  push(text: string): boolean {
    if (this.isOpen && this.isFull) this.close();
    this.sendEvent(text);
    return this.isOpen;
  }

  /** The link has written all that it had. */
  drained(): void {
    this.quietChecks = 0;
    this.#feed(LINK_BYTES);
    this.#count();
  }

  check(): void {
    const left = this.link.leftOfWrite?.();
    this.quietChecks = left === this.#leftOfWrite ? this.quietChecks + 1 : 0;
    this.#leftOfWrite = left;
    this.#count();
  }

  /** Gives the link all that waits. Whoever writes to the link directly must call this first. */
  flush(): void {
    this.#feed(Infinity);
  }

  /** Lets the transport say, behind every reply, that nothing else has run. */
  signOff(origin: RpcOrigin, refusal: RpcError): void {
    if (!this.isOpen) return;
    this.#feed(Infinity);
    origin.signOff?.(() => this.link.send(this.codec.encodeError(refusal, undefined)));
  }

  /** Closes after all that waits. */
  close(): void {
    this.flush();
    this.drop();
  }

  /** Closes without a word about the lost replies, so the peer takes their calls as possibly run. */
  drop(): void {
    const wasOpen = this.isOpen;
    this.discard();
    if (!wasOpen) return;
    this.link.close();
    this.onClose();
  }

  /** Nothing can be sent any more. */
  discard(): void {
    this.isOpen = false;
    this.#backlog = [];
    this.#backlogBytes = 0;
    this.budget.count(this, 0);
  }

  #feed(maxLinkBytes: number): void {
    let sent = 0;
    for (const bytes of this.#backlog) {
      if (this.link.bufferedBytes() > maxLinkBytes) break;
      this.link.send(bytes.toString());
      this.#backlogBytes -= bytes.length;
      sent++;
    }
    this.#backlog.splice(0, sent);
  }

  // Events have a bound of their own, and a subscriber may pause for as long as it likes.
  #count(): void {
    const waiting = this.#waitingBytes;
    this.#unaskedBytes = Math.min(this.#unaskedBytes, waiting);
    const replies = waiting - this.#unaskedBytes;
    const bytes = this.isOpen && replies > HIGH_WATER_BYTES ? replies : 0;
    if (bytes !== this.unreadBytes) this.budget.count(this, bytes);
  }
}
