import { execFileSync } from 'node:child_process';

/** Runs the body of an async function in plain Node, for packages that Jest cannot load. It sees `input`. */
export function inNode(body: string, input: unknown) {
  // The last line is the answer; a package may log before it.
  const script = `const input = JSON.parse(require('node:fs').readFileSync(0, 'utf8'));
    (async () => { ${body} })().then((output) => console.log(JSON.stringify(output)));`;
  const output = execFileSync(process.execPath, ['-e', script], {
    input: JSON.stringify(input),
    encoding: 'utf8',
    timeout: 60_000,
  });
  return JSON.parse(output.trim().split('\n').at(-1)!);
}
