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

/** Like `print`, at the reader's pace. Resolves with `false` if the reader has left. */
export function printAndWait(text: string): Promise<boolean> {
  return new Promise((resolve) => writeOut(escapeControls(text), (error) => resolve(!error)));
}

let hasStatus = false;

/** Replaces the line of status on stderr, which must be a terminal. An empty text removes it. */
export function showStatus(text: string): void {
  if (!text && !hasStatus) return;
  hasStatus = text !== '';
  const line = escapeControls(text.slice(0, 500)).replaceAll('\n', ' ');
  // Wrapping is off meanwhile, since only one row can be erased.
  writeErr(`\r\x1b[K\x1b[?7l${line}\x1b[?7h`);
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
