const LARGE_TEXT = 64 * 1024;

interface Handle {
  writeQueueSize?: number;
  /** The socket under TLS. */
  _parent?: Handle;
}

/** Whether a text or bytes are too much to keep on the heap while a peer takes its time. */
export function isLarge(data: string | Buffer): boolean {
  return data.length > LARGE_TEXT;
}

/** A large text as bytes. A socket keeps a string on the heap, beside its copy, until it has left. */
export function offHeap(data: string | Buffer): string | Buffer {
  return typeof data === 'string' && isLarge(data) ? Buffer.from(data) : data;
}

/** What is left of the write that a socket is busy with. Only its handle shows that. */
export function leftOfWrite(socket: object): number {
  const handle = (socket as { _handle?: Handle | null })._handle;
  return (handle?._parent ?? handle)?.writeQueueSize ?? 0;
}
