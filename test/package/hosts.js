// Runs the apps in hosts/ on the oldest peers and on the newest Node: `npm run test:hosts`.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { transformFileSync } from '@swc/core';
import { buildSync } from 'esbuild';

const here = fileURLToPath(new URL('.', import.meta.url));
const root = join(here, '../..');
const manifest = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));
const scratch = fs.mkdtempSync(join(tmpdir(), 'nest-rpc-hosts-'));

const npmCli = process.env.npm_execpath;
assert.ok(npmCli, 'Run this with: npm run test:hosts');

// The adapters are no peers, but an app needs the ones of its Nest.
const ranges = {
  ...manifest.peerDependencies,
  '@nestjs/platform-express': manifest.peerDependencies['@nestjs/core'],
  '@nestjs/platform-fastify': manifest.peerDependencies['@nestjs/core'],
};
const alternativesOf = (range) => range.split('||').map((part) => part.trim());

async function run(cwd, command, args, env) {
  const options = { cwd, env: { ...process.env, ...env }, timeout: 300_000 };
  try {
    return (await promisify(execFile)(command, args, options)).stdout;
  } catch (cause) {
    throw new Error(`${cause.message}\n${cause.stdout}`, { cause });
  }
}
const npm = (cwd, ...args) =>
  run(cwd, process.execPath, [npmCli, ...args, '--no-audit', '--no-fund']);

const lowest = new Map();
/** The registry is asked, since the number in a range may never have been published. */
function lowestVersion(spec) {
  const ask = async () => {
    const listed = JSON.parse(
      await npm(root, 'view', spec, 'version', '--json', '--prefer-offline'),
    );
    return [listed].flat().sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))[0];
  };
  if (!lowest.has(spec)) lowest.set(spec, ask());
  return lowest.get(spec);
}

function createApp(name, dependencies) {
  const app = join(scratch, name);
  fs.mkdirSync(app);
  fs.writeFileSync(join(app, 'package.json'), JSON.stringify({ type: 'module', dependencies }));
  return app;
}

/** Adds the built library and the compiled tests to an app, and runs them. */
async function smokeTest(app, node, broker) {
  for (const file of ['package.json', 'dist'])
    fs.cpSync(join(root, file), join(app, 'node_modules', manifest.name, file), {
      recursive: true,
    });
  const jsc = {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true },
  };
  for (const file of fs.readdirSync(join(here, 'hosts'))) {
    const { code } = transformFileSync(join(here, 'hosts', file), { jsc });
    fs.writeFileSync(join(app, file.replace(/ts$/, 'js')), code);
  }
  const output = await run(app, node, ['--test-reporter=tap', 'main.js'], {
    AMQP_URL: (await broker).url,
  });
  assert.match(output, /^# pass [1-9]/m);
}

async function startBroker() {
  const outfile = join(scratch, 'rabbitmq.mjs');
  const entryPoints = [join(root, 'test/services/rabbitmq.ts')];
  buildSync({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm' });
  return (await import(pathToFileURL(outfile))).startRabbitMq();
}

describe('an app', { concurrency: true }, () => {
  let broker;
  before(() => {
    // It starts while the packages install. Each test reports its failure.
    broker = startBroker();
    broker.catch(() => undefined);
  });
  after(async () => {
    fs.rmSync(scratch, { recursive: true, force: true });
    await (await broker).stop();
  });

  // The first app has the floor of each range's first alternative, the second of its second.
  const count = Math.max(...Object.values(ranges).map((range) => alternativesOf(range).length));
  for (let index = 0; index < count; index++) {
    test(`works on the floors of the peer ranges, set ${index + 1}`, async (t) => {
      const floors = {};
      for (const [name, range] of Object.entries(ranges)) {
        const alternatives = alternativesOf(range);
        floors[name] = await lowestVersion(`${name}@${alternatives[index] ?? alternatives[0]}`);
      }
      t.diagnostic(JSON.stringify(floors));
      const app = createApp(`floors-${index}`, { ...manifest.dependencies, ...floors });
      // Only this package's ranges are under test, not those that the peers have for each other.
      await npm(app, 'install', '--prefer-offline', '--ignore-scripts', '--legacy-peer-deps');
      await smokeTest(app, process.execPath, broker);
    });
  }

  test('works on the newest Node', async (t) => {
    const app = createApp('newest-node', { node: 'latest' });
    await npm(app, 'install');
    for (const name of Object.keys({ ...manifest.dependencies, ...ranges })) {
      const link = join(app, 'node_modules', name);
      fs.mkdirSync(dirname(link), { recursive: true });
      fs.symlinkSync(join(root, 'node_modules', name), link, 'junction');
    }
    const node = join(app, 'node_modules/node/bin/node');
    t.diagnostic((await run(app, node, ['--version'])).trim());
    await smokeTest(app, node, broker);
  });
});
