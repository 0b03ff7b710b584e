// What the package tests share: a scratch folder, the packed tarball, and ways to run commands.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const here = fileURLToPath(new URL('.', import.meta.url));
export const root = join(here, '../..');
export const manifest = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));

const npmCli = process.env.npm_execpath;
assert.ok(npmCli, 'Run this with: npm run test:package');

export const scratch = fs.mkdtempSync(join(tmpdir(), 'nest-rpc-package-'));
export const source = join(scratch, 'source');
export const tarball = join(scratch, `${manifest.name}-${manifest.version}.tgz`);

// In the environment, so that the install which npm runs inside a git dependency has them too.
export const env = {
  ...process.env,
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
};

function run(cwd, command, ...args) {
  const result = spawnSync(command, args, { cwd, env, encoding: 'utf8', timeout: 600_000 });
  if (result.status === 0) return result.stdout;
  const output = result.error?.message ?? result.stdout + result.stderr;
  throw new Error(`Failed: ${command} ${args.join(' ')}\n${output}`);
}
export const node = (cwd, ...args) => run(cwd, process.execPath, ...args);
// On Windows `npm` is a batch file, which cannot be spawned without a shell.
export const npm = (cwd, ...args) => node(cwd, npmCli, ...args);
// Offline, so that a missing command is never looked up in the registry.
export const npx = (cwd, ...args) => npm(cwd, 'exec', '--no', '--offline', '--', ...args);

/** Commits a copy of the work tree and packs it: uncommitted work counts, a stale dist/ does not. */
export function packWorkTree() {
  const files = run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0'))
    if (file && fs.existsSync(join(root, file))) fs.cpSync(join(root, file), join(source, file));
  const config = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  const git = (...args) => run(source, 'git', ...config.flatMap((pair) => ['-c', pair]), ...args);
  git('init');
  git('add', '.');
  git('commit', '--message', 'Snapshot');
  fs.symlinkSync(join(root, 'node_modules'), join(source, 'node_modules'), 'junction');
  npm(source, 'pack', '--pack-destination', scratch);
}
