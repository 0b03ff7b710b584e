import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import type { RpcError } from '../../protocol/rpc-error.js';

/** Stands for a body that passed the limit. */
export const TOO_LARGE = Symbol('too large');

/** A request's body, as it came, or the reason why it cannot be had. */
export type Body = Buffer | typeof TOO_LARGE | RpcError;

const LINGER_MS = 5000;

/**
 * Buffers a request's body up to the limit. `done` runs once, or never if the caller leaves first.
 * `stream` is the request itself, unless the framework put something in between.
 */
export function readBody(
  request: IncomingMessage,
  stream: Readable,
  max: number,
  done: (body: Body) => void,
): void {
  let chunks: Buffer[] = [];
  let size = 0;
  const refuse = (): void => {
    chunks = [];
    stream.off('data', onData).off('end', onEnd).resume();
    // Closing now would reset the connection before the caller could read the refusal.
    const timer = setTimeout(() => request.complete || request.destroy(), LINGER_MS).unref();
    stream.once('close', () => clearTimeout(timer));
    done(TOO_LARGE);
  };
  const onData = (chunk: Buffer): void => {
    size += chunk.length;
    if (size > max) refuse();
    else chunks.push(chunk);
  };
  const onEnd = (): void =>
    done(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks, size));

  if (Number(request.headers['content-length']) > max) refuse();
  else stream.on('data', onData).on('end', onEnd).resume();
}
