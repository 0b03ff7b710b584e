import { EXIT } from './errors.js';
import { escapeControls } from './escape.js';

const writeOut = process.stdout.write.bind(process.stdout);
const writeErr = process.stderr.write.bind(process.stderr);

// A reader such as `head` may leave early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  note(`error: Cannot write the output: ${error.message}`);
  process.exit(EXIT.failure);
});

/** Writes a command's result to stdout, even after `reserveStdout`. No text can drive the terminal. */
export function print(text: string): void {
  writeOut(escapeControls(text));
}

/** Writes a line for the user, which is no part of the result, to stderr. */
export function note(line: string): void {
  writeErr(`${escapeControls(line)}\n`);
}

/** Sends whatever else is written to stdout to stderr, for good: an app's timers may log later. */
export function reserveStdout(): void {
  process.stdout.write = writeErr;
}

/** Resolves when all that was written has left, since `process.exit` cuts a pipe short. */
export async function flush(): Promise<void> {
  await Promise.all([writeOut, writeErr].map((write) => new Promise((done) => write('', done))));
}
