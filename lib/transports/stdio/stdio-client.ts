import { spawn } from 'node:child_process';
import { connectionClient } from '../../client/connection/connection.js';
import type { RpcClientTransport } from '../../client/seams/transport.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import {
  STREAM_CLIENT_RULES,
  streamChannel,
  type StreamClientOptions,
} from '../stream/stream-channel.js';

/** Options of `stdioClient()`. */
export interface StdioClientOptions extends StreamClientOptions {
  /** The server's program. No shell is involved. */
  command: string;
  args?: readonly string[];
  cwd?: string;
  /** Default: this process's. */
  env?: NodeJS.ProcessEnv;
}

const RULES: Rules<StdioClientOptions> = {
  ...STREAM_CLIENT_RULES,
  command: is.text,
  args: is.listOf(is.anything),
  cwd: is.text,
  env: is.object,
};
const EXIT_MS = 2000;

/** A client's transport to a child process, which it starts when needed. Its stderr is this process's. */
export function stdioClient(options: StdioClientOptions): RpcClientTransport {
  checkOptions('stdioClient()', options, RULES, ['command']);
  const { command, args = [], cwd, env } = options;
  return connectionClient(
    (events) => {
      const child = spawn(command, args, { cwd, env, stdio: ['pipe', 'pipe', 'inherit'] });
      child.on('spawn', events.opened).on('error', events.closed);
      child.on('close', (code, signal) =>
        events.closed(new Error(`${command} ended with ${signal ?? code}`)),
      );
      child.stdin.on('error', () => undefined);
      // The end of its input asks it to leave; signals follow if it does not.
      const stop = (): void => {
        child.stdin.end();
        setTimeout(() => child.kill(), EXIT_MS).unref();
        setTimeout(() => child.kill('SIGKILL'), 2 * EXIT_MS).unref();
      };
      return streamChannel(child.stdout, child.stdin, stop, options, events);
    },
    // The child may hold state, so it is not ended for being idle.
    { idleTimeoutMs: 2 ** 31 - 1, ...options },
  );
}
