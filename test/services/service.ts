import { spawn, SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { until } from '../support/wait';

/** The path of a program, or an error with the command that installs it. */
export function program(name: string, debianPackage = name) {
  const path = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
    .map((folder) => join(folder, name))
    .find(existsSync);
  if (!path)
    throw new Error(`${name} is not on PATH. Install it: apt-get install ${debianPackage}`);
  return path;
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as { port: number };
  await new Promise((resolve) => server.close(resolve));
  return port;
}

const isListening = (port: number) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(!!socket.destroy())).on('error', () =>
      resolve(false),
    );
  });

/** Starts a server, and waits until it listens on the loopback port. */
export async function startService(
  path: string,
  args: string[],
  port: number,
  options: SpawnOptions = {},
) {
  const child = spawn(path, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream!.on('data', (chunk) => (output = (output + chunk).slice(-4000)));
  const exited = once(child, 'exit');
  await until(() => {
    if (child.exitCode !== null) throw new Error(`${path} ended:\n${output}`);
    return isListening(port);
  }, 90_000);
  return {
    child,
    async stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      await exited;
    },
  };
}

export const startRedis = (port: number) =>
  startService(
    program('redis-server'),
    ['--bind', '127.0.0.1', '--port', String(port), '--save', ''],
    port,
  );
