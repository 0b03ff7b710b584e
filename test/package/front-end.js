// A project that installs the package for its client and its command line, and has no Nest.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { transformFileSync } from '@swc/core';
import { here, manifest, node, npm, scratch, source, tarball } from './support.js';

/** Runs beside the packed source, where the package and the checkout's Nest both resolve. */
function forkServer() {
  const jsc = {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true },
  };
  const file = join(source, 'server.js');
  fs.writeFileSync(file, transformFileSync(join(here, 'front-end/server.ts'), { jsc }).code);
  return fork(file, { timeout: 300_000 });
}

export function describeFrontEnd() {
  describe('in a front end', () => {
    const web = fs.mkdtempSync(join(scratch, 'front-end-'));
    const bin = join(web, 'node_modules', manifest.name, manifest.bin['nest-rpc']);
    const cli = (...args) => node(web, bin, ...args);
    let server, exited, url;

    before(async () => {
      fs.writeFileSync(join(web, 'package.json'), '{ "type": "module" }');
      npm(web, 'install', tarball);
      server = forkServer();
      exited = once(server, 'exit');
      const [origin] = await Promise.race([once(server, 'message'), exited]);
      assert.equal(typeof origin, 'string', 'The server ended before it listened.');
      url = `${origin}/rpc`;
    });
    after(async () => {
      server?.kill();
      await exited;
    });

    test('brings no Nest, and still the validators that an app may rely on', (t) => {
      const names = JSON.parse(npm(web, 'query', ':root *')).map(({ name }) => name);
      t.diagnostic(names.join(', '));
      assert.deepEqual(
        names.filter((name) => /^(@nestjs\/|rxjs$|reflect-metadata$)/.test(name)),
        [],
      );
      assert.ok(names.includes('class-validator'));
      assert.ok(names.includes('class-transformer'));
    });

    test('loads the entry points for a browser', () => {
      const entryPoints = ['client', 'query', 'codec'].map((path) => `${manifest.name}/${path}`);
      fs.copyFileSync(join(here, 'shared/entry-points.mjs'), join(web, 'entry-points.mjs'));
      node(web, 'entry-points.mjs', ...entryPoints);
    });

    test('nest-rpc call', () => assert.equal(cli('call', url, 'math/add', 'a=2', 'b=3'), '5\n'));
    test('nest-rpc list --url', () => assert.match(cli('list', '--url', url), /math\/add/));
    test('nest-rpc docs --url', () =>
      assert.match(
        cli('docs', '--url', url, '--format', 'ts'),
        /interface Methods {[^]*math\/add/,
      ));

    test('nest-rpc diff', () => {
      const document = cli('docs', '--url', url);
      fs.writeFileSync(join(web, 'same.json'), document);
      fs.writeFileSync(join(web, 'older.json'), document.replaceAll('math/add', 'math/plus'));
      cli('diff', 'same.json', url);
      assert.throws(() => cli('diff', 'older.json', url), /math\/plus/);
    });
  });
}
