// Installs the package as a user would, outside the checkout: `npm run test:package`.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { describeFrontEnd } from './front-end.js';
import {
  here,
  manifest,
  node,
  npm,
  npx,
  packWorkTree,
  root,
  scratch,
  source,
  tarball,
} from './support.js';
import { describeTutorial } from './tutorial.js';

const entryPoints = Object.keys(manifest.exports)
  .filter((path) => path !== './package.json')
  .map((path) => manifest.name + path.slice(1));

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

  describeApp('as a tarball in a Nest 11 CommonJS app', 'nest11-cjs', tarball, (app) => {
    test('answers calls on Fastify', () => checkCalls(app, 'main-fastify.js'));
    test('passes its ts-jest test', () => void npm(app, 'test'));
    test('loads the CommonJS build of every entry point', () =>
      void node(app, '--no-experimental-require-module', 'entry-points.mjs', ...entryPoints));
  });
  describeApp('from a git URL in a Nest 12 ESM app', 'nest12-esm', `git+${pathToFileURL(source)}`);
  describeFrontEnd();
  // The tutorial's scaffold is the Nest 12 ESM app that installs the tarball.
  describeTutorial();
});
