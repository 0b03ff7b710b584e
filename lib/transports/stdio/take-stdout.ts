import type { Writable } from 'node:stream';

let writeToStdout: Writable['write'] | undefined;

/** How to write to an output. If that is stdout, whatever else writes there goes to stderr from now on. */
export function writerTo(output: Writable): Writable['write'] {
  if (output !== process.stdout) return output.write.bind(output);
  writeToStdout ??= process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return writeToStdout;
}
