import type { RpcClientOptions } from './options.js';

const NAMES: (keyof RpcClientOptions)[] = [
  'url',
  'fetch',
  'transport',
  'headers',
  'meta',
  'timeoutMs',
  'maxResponseBytes',
  'id',
  'version',
  'codec',
  'separator',
  'batch',
  'streamBatches',
  'retry',
  'idempotent',
  'middleware',
];

/** Names each option that has no effect. It only warns: a program may pass its whole config. */
export function warnOfUnknownOptions(options: RpcClientOptions): void {
  warn(options, NAMES, '');
  warn(options.retry, ['attempts', 'delayMs', 'maxDelayMs'], 'retry.');
  warn(options.batch, ['maxSize'], 'batch.');
}

function warn(options: unknown, names: string[], prefix: string): void {
  for (const key of Object.keys(options ?? {})) {
    if (names.includes(key)) continue;
    const [nearest] = [...names].sort((a, b) => likeness(key, b) - likeness(key, a));
    console.warn(
      `createClient(): unknown option ${JSON.stringify(prefix + key)}. The nearest is "${prefix}${nearest}".`,
    );
  }
}

/** The share of letter pairs that two words have in common. Their ends count as letters. */
function likeness(key: string, name: string): number {
  const given = ` ${key} `.toLowerCase();
  const known = ` ${name} `.toLowerCase();
  const shared = [...known].filter((_, at) => given.includes(known.slice(at, at + 2)));
  return shared.length / (given.length + known.length);
}
