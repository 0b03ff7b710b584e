import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import peer from '../../support/peer.cjs';

/** What `typeof` must say of each member. With `present`, the member only has to exist. */
export type Shape = Record<
  string,
  'function' | 'object' | 'string' | 'symbol' | 'number' | 'boolean' | 'present'
>;

/** Throws unless a part of Nest has all of these members. `owner` is its name in the message. */
export function requireMembers(owner: string, target: unknown, shape: Shape): void {
  const members = Object(target) as Record<string, unknown>;
  for (const [name, kind] of Object.entries(shape)) {
    const isThere =
      kind === 'present'
        ? name in members
        : typeof members[name] === kind && members[name] !== null;
    if (isThere) continue;
    throw new Error(
      `nestjs-jsonrpc-kit needs "${name}" of ${owner}, an internal that this Nest does not have ` +
        `(${installed('@nestjs/core')}, ${installed('@nestjs/common')}). ` +
        'Update nestjs-jsonrpc-kit, or go back to the last version of Nest that worked.',
    );
  }
}

function installed(name: string): string {
  try {
    const manifest = readFileSync(join(peer.peerFolder(name, name), 'package.json'), 'utf8');
    return `${name} ${(JSON.parse(manifest) as { version: string }).version}`;
  } catch {
    // A bundle has no package.json to read.
    return `${name} of an unknown version`;
  }
}
