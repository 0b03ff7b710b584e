// Jest's Node environment, in which a test file fails if it leaves the process unable to end.
import { createHook } from 'node:async_hooks';
import { setTimeout as pause } from 'node:timers/promises';
import { TestEnvironment } from 'jest-environment-node';

/** The resources that keep a process alive, by their type in async_hooks. */
const kinds = new Map([
  ['Timeout', 'a timer'],
  ['TCPWRAP', 'a socket'],
  ['UDPWRAP', 'a UDP socket'],
  ['PIPEWRAP', 'a pipe'],
  ['TCPSERVERWRAP', 'a server'],
  ['PIPESERVERWRAP', 'a server'],
  ['PROCESSWRAP', 'a child process'],
  ['WORKER', 'a worker thread'],
  ['MESSAGEPORT', 'a message port'],
  ['FSEVENTWRAP', 'a file watcher'],
]);

/** How long what is already closing may take. A file that leaves nothing does not wait. */
const GRACE_MS = 2000;
const POLL_MS = 10;
const OUTSIDE_TESTS = 'outside a test';

// A timer that has fired or was cleared still says that it has a ref.
const holdsProcess = (resource) => resource?.hasRef?.() && !resource._destroyed;

export default class LeakCheck extends TestEnvironment {
  #opened = [];
  #place = OUTSIDE_TESTS;
  #hook = createHook({
    init: (_id, type, _trigger, resource) => {
      if (!kinds.has(type)) return;
      // Held weakly, so that tests of what gets collected see no difference.
      this.#opened.push({ type, place: this.#place, resource: new WeakRef(resource) });
    },
  });

  async setup() {
    await super.setup();
    // Node opens these on first use, which must not count against a test.
    void [process.stdout, process.stderr];
    this.#hook.enable();
  }

  async handleTestEvent(event, state) {
    if (event.name === 'test_start') this.#place = `in "${event.test.name}"`;
    if (event.name === 'test_done') this.#place = OUTSIDE_TESTS;
    if (event.name !== 'run_finish') return;

    const leaks = await this.#leaks();
    if (leaks.length === 0) return;
    // The file fails, and the run can still end.
    for (const { resource } of leaks) resource.deref()?.unref();
    const lines = leaks.map(({ type, place }) => `- ${kinds.get(type)}, opened ${place}`);
    state.unhandledErrors.push(new Error(['This file left open:', ...lines].join('\n')));
  }

  async teardown() {
    this.#hook.disable();
    await super.teardown();
  }

  async #leaks() {
    for (let waited = 0; ; waited += POLL_MS) {
      const open = this.#opened.filter(({ resource }) => holdsProcess(resource.deref()));
      if (open.length === 0 || waited >= GRACE_MS) return open;
      await pause(POLL_MS);
    }
  }
}
