import type { RpcCodec, RpcId } from '../../protocol/codec.js';
import type { RpcLink } from './peer.js';

// Above the mark at which Node's streams promise a `drain` event.
const HIGH_WATER_BYTES = 128 * 1024;

/** What goes out on one connection, within the bound on bytes that wait. */
export class Outbox {
  isOpen = true;
  /** The bytes of events that wait for their subscription's reply to go first. */
  heldBytes = 0;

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

  get isFull(): boolean {
    return this.link.bufferedBytes() + this.heldBytes > this.maxBytes;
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

  /** Sends what the peer did not ask for. With no room for it, closing is the one way to tell. */
  push(text: string): boolean {
    if (this.isOpen && this.isFull) this.close();
    this.send(text);
    return this.isOpen;
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.link.close();
    this.onClose();
  }
}
