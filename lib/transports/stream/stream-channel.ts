import type { Readable, Writable } from 'node:stream';
import type {
  RpcChannel,
  RpcChannelEvents,
  RpcConnectionOptions,
} from '../../client/connection/channel.js';
import { is, type Rules } from '../../support/check-options.js';
import { coalesceWrites } from '../sockets.js';
import { createFramer, FRAMINGS, type Framing } from './framing.js';

/** Options of a client on a stream of bytes. */
export interface StreamClientOptions extends RpcConnectionOptions {
  /** Default: `'line'`. */
  framing?: Framing;
  /** For `'line'`. Hyperf needs CRLF. Default: LF. */
  lineEnding?: '\n' | '\r\n';
}

/** What each option must be. */
export const STREAM_CLIENT_RULES: Rules<StreamClientOptions> = {
  framing: is.oneOf(...FRAMINGS),
  lineEnding: is.oneOf('\n', '\r\n'),
  connectTimeoutMs: is.milliseconds,
  idleTimeoutMs: is.milliseconds,
  reconnect: is.either(is.object, is.oneOf(false)),
  handlers: is.recordOf(is.function),
};

/** A client's channel over two streams. The caller reports when it opens and closes. */
export function streamChannel(
  input: Readable,
  output: Writable,
  close: () => void,
  { framing = 'line', lineEnding }: StreamClientOptions,
  events: RpcChannelEvents,
): RpcChannel {
  const framer = createFramer(
    framing,
    { name: 'maxResponseBytes', max: events.maxBytes },
    events.message,
    lineEnding,
  );
  const onData = (chunk: Buffer): void => {
    try {
      framer.push(chunk);
    } catch (error) {
      input.off('data', onData);
      events.closed(error);
    }
  };
  input.on('data', onData);
  return {
    send(text) {
      coalesceWrites(output);
      output.write(framer.wrap(text));
    },
    bufferedBytes: () => output.writableLength,
    setPaused(isPaused) {
      if (isPaused) input.pause();
      else input.resume();
    },
    close() {
      input.resume();
      close();
    },
  };
}
