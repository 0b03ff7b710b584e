import type { Readable, Writable } from 'node:stream';
import type { RpcTransport } from '../../server/seams/transport.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import { FRAMINGS, type Framing } from '../stream/framing.js';
import { serveStream } from '../stream/serve-stream.js';
import { writerTo } from './take-stdout.js';

/** Options of `stdioServer()`. */
export interface StdioServerOptions {
  /** Default: `'line'`. */
  framing?: Framing;
  /** Default: `process.stdin`. */
  input?: Readable;
  /** Default: `process.stdout`, which nothing else can then write to. */
  output?: Writable;
  /** Runs when the input has ended and all is answered; the place for `app.close()`. */
  onEnd?: () => void;
}

const RULES: Rules<StdioServerOptions> = {
  framing: is.oneOf(...FRAMINGS),
  input: is.having('pause', 'a readable stream'),
  output: is.having('write', 'a writable stream'),
  onEnd: is.function,
};

/** Serves an endpoint on standard input and output. From this call on, all logs go to stderr. */
export function stdioServer(options: StdioServerOptions = {}): RpcTransport {
  checkOptions('stdioServer()', options, RULES);
  const { framing = 'line', output = process.stdout, onEnd } = options;
  // Now, not at the start: Nest logs as it boots.
  const write = writerTo(output);
  return {
    start(endpoint) {
      const { input = process.stdin } = options;
      const connection = serveStream(endpoint, { transport: 'stdio' }, framing, input, {
        write: (frame) => void write(frame),
        bufferedBytes: () => output.writableLength,
        close() {
          // An open input would keep the process alive.
          input.destroy();
          if (onEnd) setImmediate(onEnd);
        },
      });
      input.on('error', () => connection.ended());
      output.on('drain', () => connection.drained()).on('error', () => connection.closed());
    },
    stop: () => undefined,
  };
}
