// Installs the package as a user would, outside the checkout: `npm run test:package`.
import assert from 'node:assert/strict';
import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { fileURLToPath, pathToFileURL } from 'node:url';

const here = fileURLToPath(new URL('.', import.meta.url));
const root = join(here, '../..');
const manifest = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));
const entryPoints = Object.keys(manifest.exports)
  .filter((path) => path !== './package.json')
  .map((path) => manifest.name + path.slice(1));

const npmCli = process.env.npm_execpath;
assert.ok(npmCli, 'Run this with: npm run test:package');

const scratch = fs.mkdtempSync(join(tmpdir(), 'nest-rpc-package-'));
const source = join(scratch, 'source');
const tarball = join(scratch, `${manifest.name}-${manifest.version}.tgz`);

// In the environment, so that the install which npm runs inside a git dependency has them too.
const env = {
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
const node = (cwd, ...args) => run(cwd, process.execPath, ...args);
// On Windows `npm` is a batch file, which cannot be spawned without a shell.
const npm = (cwd, ...args) => node(cwd, npmCli, ...args);
// Offline, so that a missing command is never looked up in the registry.
const npx = (cwd, ...args) => npm(cwd, 'exec', '--no', '--offline', '--', ...args);

/** Commits a copy of the work tree and packs it: uncommitted work counts, a stale dist/ does not. */
function packWorkTree() {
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

async function checkCalls(app, main) {
  const child = fork(join(app, 'dist', main), { cwd: app, timeout: 60_000 });
  const exited = once(child, 'exit');
  try {
    const [origin] = await Promise.race([once(child, 'message'), exited]);
    assert.equal(typeof origin, 'string', 'The app ended before it listened.');
    const call = async (method, params) => {
      const body = JSON.stringify({ jsonrpc: '2.0', method, params, id: 1 });
      const headers = { 'content-type': 'application/json' };
      return (await fetch(`${origin}/rpc`, { method: 'POST', headers, body })).json();
    };
    assert.deepEqual(await call('math/add', { a: 2, b: 3 }), { jsonrpc: '2.0', result: 5, id: 1 });
    assert.equal((await call('math.add', [2, 'x'])).error.data.violations[0].path, 'b');
    assert.equal((await call('math.describe', { label: 'hi' })).result, 'hi: math/describe');
  } finally {
    child.kill();
    await exited;
  }
}

/** The tests that every app must pass, and then its own. */
function describeApp(title, fixture, spec, ownTests) {
  describe(title, () => {
    const app = fs.mkdtempSync(join(scratch, `${fixture}-`));
    before(() => {
      for (const from of ['shared', fixture]) fs.cpSync(join(here, from), app, { recursive: true });
      const imports = entryPoints.map((name, index) => `export * as e${index} from '${name}';\n`);
      fs.writeFileSync(join(app, 'src/entry-points.ts'), imports.join(''));
      npm(app, 'install', spec);
    });

    const list = () => assert.match(npx(app, 'nest-rpc', 'list'), /math\/add .* MathRpc\.add/);
    test('nest-rpc list reads the source', list);
    test('compiles, with types for every entry point', () => void npm(app, 'run', 'build'));
    test('nest-rpc list works once it is built', list);
    test('answers calls on Express', () => checkCalls(app, 'main.js'));
    test('loads every entry point by import and by require', () =>
      void node(app, 'entry-points.mjs', ...entryPoints));
    ownTests?.(app);
  });
}

describe('the package', () => {
  before(packWorkTree);
  after(() => fs.rmSync(scratch, { recursive: true, force: true }));

  test('passes publint', () => void npx(root, 'publint', 'run', tarball, '--strict'));
  test('passes attw', () => void npx(root, 'attw', tarball));

  describeApp('as a tarball in a Nest 12 ESM app', 'nest12-esm', tarball);
  describeApp('as a tarball in a Nest 11 CommonJS app', 'nest11-cjs', tarball, (app) => {
    test('answers calls on Fastify', () => checkCalls(app, 'main-fastify.js'));
    test('passes its ts-jest test', () => void npm(app, 'test'));
    test('loads the CommonJS build of every entry point', () =>
      void node(app, '--no-experimental-require-module', 'entry-points.mjs', ...entryPoints));
  });
  describeApp('from a git URL in a Nest 12 ESM app', 'nest12-esm', `git+${pathToFileURL(source)}`);
});
