import type { RpcCodec, RpcId } from '../../protocol/codec.js';
import type { RpcLink } from './peer.js';

// Above the mark at which Node's streams promise a `drain` event.
const HIGH_WATER_BYTES = 128 * 1024;

/** What goes out on one connection, within the bound on bytes that wait. */
export class Outbox {
  isOpen = true;
  /** The bytes of events that wait for their subscription's reply to go first. */
  heldBytes = 0;
  /** At most so many of the waiting bytes are events and notifications. */
  #unaskedBytes = 0;

  constructor(
    private readonly link: RpcLink,
    readonly codec: RpcCodec,
    readonly maxBytes: number,
    private readonly onClose: () => void,
  ) {}

  /** The peer is not keeping up, so nothing more should be produced for it. */
  get isBlocked(): boolean {
    return this.link.bufferedBytes() > HIGH_WATER_BYTES;
  }

  /** Replies do not count: one may be larger than the bound, and reading stops while they wait. */
  get isFull(): boolean {
    this.#unaskedBytes = Math.min(this.#unaskedBytes, this.link.bufferedBytes());
    return this.#unaskedBytes + this.heldBytes > this.maxBytes;
  }

  get isFullOfReplies(): boolean {
    return this.link.bufferedBytes() > this.maxBytes;
  }

  /** Writes a call or a notification to the peer. Throws if the params cannot be written. */
  encode(method: string, params: unknown, id?: RpcId): string {
    if (!this.codec.encodeCall) throw new Error('The codec of this endpoint cannot call a peer.');
    return this.codec.encodeCall(method, params, id);
  }

  /** Sends what the peer is owed, whatever is waiting. */
  send(text: string): void {
    if (this.isOpen) this.link.send(text);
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

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.link.close();
    this.onClose();
  }
}
