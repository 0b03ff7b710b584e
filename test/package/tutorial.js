// Carries out docs/getting-started.md, block by block, with the real Nest CLI and the tarball.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { env, root, scratch, tarball } from './support.js';

/** The page's one departure: the app takes a free port, whose origin then stands for this one. */
const PAGE_ORIGIN = 'http://127.0.0.1:3000';
const TIMEOUT_MS = 300_000;

// `npm run` puts the checkout's tools on the path, and a reader has none of them.
const PATH = env.PATH.split(delimiter)
  .filter((folder) => !folder.endsWith(join('node_modules', '.bin')))
  .join(delimiter);
const readerEnv = { ...env, PATH, PORT: '0', npm_config_yes: 'true' };

/** Does what the page says, and keeps what a reader's terminals would: a folder and a running app. */
class Reader {
  #cwd;
  #origin = PAGE_ORIGIN;
  #app;
  #appClosed;

  constructor(folder) {
    this.#cwd = folder;
  }

  async follow(language, block) {
    const text = block.replaceAll(PAGE_ORIGIN, this.#origin);
    if (language === 'typescript') this.#write(text);
    else if (language === 'console') this.#compare(text);
    else if (language === 'sh') for (const line of text.trim().split('\n')) await this.#type(line);
    else assert.fail(`A "${language}" block cannot be followed.`);
  }

  async stop() {
    // The app is a grandchild of npm, so the whole group gets the signal.
    if (this.#app?.exitCode === null) process.kill(-this.#app.pid, 'SIGKILL');
    await this.#appClosed;
  }

  #write(text) {
    const [, file] = /^\/\/ (\S+\.ts)\n/.exec(text) ?? assert.fail(`No file is named in:\n${text}`);
    fs.writeFileSync(join(this.#cwd, file), text);
  }

  #compare(transcript) {
    for (const entry of transcript.replaceAll('\\\n', '').split(/^\$ /m).slice(1)) {
      const [command, ...output] = entry.split('\n');
      assert.equal(this.#run(command).trimEnd(), output.join('\n').trimEnd());
    }
  }

  async #type(command) {
    if (command.startsWith('cd ')) this.#cwd = join(this.#cwd, command.slice('cd '.length));
    else if (command === 'npm start') await this.#start(command);
    else this.#run(command);
  }

  #run(command) {
    const options = { cwd: this.#cwd, env: readerEnv, shell: true, timeout: TIMEOUT_MS };
    const { status, stdout, stderr } = spawnSync(command, { ...options, encoding: 'utf8' });
    assert.equal(status, 0, `Failed: ${command}\n${stdout}${stderr}`);
    return stdout;
  }

  async #start(command) {
    const app = spawn(command, { cwd: this.#cwd, env: readerEnv, shell: true, detached: true });
    this.#app = app;
    this.#appClosed = once(app, 'close');
    this.#origin = await new Promise((resolve, reject) => {
      let output = '';
      const read = (chunk) => {
        output += chunk;
        const listening = /Listening on (\S+)\n/.exec(output);
        if (listening) resolve(listening[1]);
      };
      app.stdout.on('data', read);
      app.stderr.on('data', read);
      app.on('close', () => reject(new Error(`The app ended before it listened:\n${output}`)));
    });
  }
}

/** One test for each step of the page. */
export function describeTutorial() {
  describe('in docs/getting-started.md', () => {
    const page = fs.readFileSync(join(root, 'docs/getting-started.md'), 'utf8');
    const steps = page.split(/^## /m).filter((section) => section.includes('```'));
    assert.notEqual(steps.length, 0, 'The page has no steps.');

    const folder = fs.mkdtempSync(join(scratch, 'tutorial-'));
    const reader = new Reader(folder);
    before(() => fs.copyFileSync(tarball, join(folder, basename(tarball))));
    after(() => reader.stop());

    for (const step of steps) {
      test(step.split('\n')[0], { timeout: TIMEOUT_MS }, async () => {
        for (const [, language, block] of step.matchAll(/^```(\w*)\n(.*?)^```/gms))
          await reader.follow(language, block);
      });
    }
  });
}
