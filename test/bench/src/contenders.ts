import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
export const isWanted = (name: string) => new RegExp(process.env.BENCH_ONLY ?? '').test(name);

/** Starts a contender in a process of its own, on the first core. Load comes from the second. */
export async function startContender(name: string) {
  const script = fileURLToPath(new URL('serve.js', import.meta.url));
  const child = spawn(
    'taskset',
    ['-c', '0', process.execPath, '--expose-gc', '--no-memory-reducer', script, name],
    {
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    },
  );
  const failed = once(child, 'exit').then(() => Promise.reject(new Error(`${name} did not start`)));
  const [port] = await Promise.race([once(child, 'message'), failed]);
  return { name, child, port: port as number };
}
