import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** Runs the body of an async function in plain Node, for packages that Jest cannot load. It sees `input`. */
export async function inNode(body: string, input: unknown) {
  // The last line is the answer; a package may log before it.
  const script = `const input = JSON.parse(require('node:fs').readFileSync(0, 'utf8'));
    (async () => { ${body} })().then((output) => console.log(JSON.stringify(output)));`;
  // Not synchronous: a blocked test would miss that its kept-alive sockets have closed.
  const running = promisify(execFile)(process.execPath, ['-e', script], { timeout: 60_000 });
  running.child.stdin!.end(JSON.stringify(input));
  return JSON.parse((await running).stdout.trim().split('\n').at(-1)!);
}
