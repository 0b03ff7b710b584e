const LARGE_TEXT = 64 * 1024;

interface Handle {
  writeQueueSize?: number;
  /** The socket under TLS. */
  _parent?: Handle;
}

/** A large text as bytes. A socket keeps a string on the heap, beside its copy, until it has left. */
export function offHeap(data: string | Buffer): string | Buffer {
  return typeof data === 'string' && data.length > LARGE_TEXT ? Buffer.from(data) : data;
}

/** What is left of the write that a socket is busy with. Only its handle shows that. */
export function leftOfWrite(socket: object): number {
  const handle = (socket as { _handle?: Handle | null })._handle;
  return (handle?._parent ?? handle)?.writeQueueSize ?? 0;
}
