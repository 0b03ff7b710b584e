import type { Readable } from 'node:stream';
import type { RpcConnection, RpcLink } from '../../server/seams/link.js';
import type { RpcEndpoint } from '../../server/seams/endpoint.js';
import type { RpcOrigin } from '../../server/seams/message.js';
import { FrameTimer } from '../frame-timer.js';
import { createFramer, type Framing } from './framing.js';
import { leftOfWrite, offHeap } from '../../support/socket-writes.js';

/** The writing half of a stream of bytes. */
export interface Output extends Pick<RpcLink, 'bufferedBytes' | 'close'> {
  write(frame: string | Buffer): void;
}

/** Serves an endpoint on a stream of bytes. The caller reports its `drain`, `end` and `close`. */
export function serveStream(
  endpoint: RpcEndpoint,
  origin: RpcOrigin,
  framing: Framing,
  input: Readable,
  output: Output,
): RpcConnection {
  const { maxBodyBytes, frameTimeoutMs } = endpoint.limits;
  let isOpen = true;
  const timer = new FrameTimer(frameTimeoutMs, (error) => connection.fail(error));
  const framer = createFramer(framing, { name: 'maxBodyBytes', max: maxBodyBytes }, (frame) => {
    timer.set(false);
    connection.receive(frame);
  });
  const watchFrame = (): void => timer.set(isOpen && framer.isPartial && !input.isPaused());
  const stopReading = (): void => {
    isOpen = false;
    watchFrame();
  };
  const connection = endpoint.connect(
    {
      send: (text) => output.write(offHeap(framer.wrap(text))),
      bufferedBytes: () => output.bufferedBytes(),
      leftOfWrite: () => leftOfWrite(input),
      setPaused(isPaused) {
        if (!isOpen) return;
        if (isPaused) input.pause();
        else input.resume();
        watchFrame();
      },
      close() {
        stopReading();
        output.close();
      },
    },
    origin,
  );
  input.on('data', (chunk: Buffer) => {
    try {
      if (isOpen) framer.push(chunk);
      watchFrame();
    } catch (error) {
      connection.fail(error as Error);
    }
  });
  input.on('close', stopReading).on('end', () => {
    // A last line need not have its line end.
    if (isOpen && framer.isPartial && (framing === 'line' || framing === 'concatenated'))
      input.emit('data', Buffer.from('\n'));
    if (isOpen && framer.isPartial) connection.fail(new Error('the stream ended inside a frame'));
    connection.ended();
  });
  return connection;
}
