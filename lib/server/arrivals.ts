import { Server } from 'node:net';
import { performance } from 'node:perf_hooks';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

const QUIET_MS = 50;
const MAX_WAIT_MS = 1000;
// A turn that takes longer was interrupted, and its poll is out of date.
const FRESH_POLL_MS = 1;

/**
 * Finds the moment to stop listening. The system resets the connections that still wait to be
 * accepted then, and their clients cannot tell that from a crash in the middle of a call.
 */
export class Arrivals {
  readonly #servers = new Set<Server>();
  #lastAt = -Infinity;
  #quietAt = 0;

  watch(server: Server): void {
    if (this.#servers.has(server)) return;
    this.#servers.add(server);
    server.on('connection', () => {
      const now = performance.now();
      // One connection alone is no sign of more.
      if (now - this.#lastAt < QUIET_MS) this.expectMore();
      this.#lastAt = now;
    });
  }

  /** A client was sent away, and may connect again at once. */
  expectMore(withinMs = QUIET_MS): void {
    this.#quietAt = Math.max(this.#quietAt, performance.now() + withinMs);
  }

  /** Stops listening once no connection waits or is expected. Open connections stay as they are. */
  async close(timeoutMs: number): Promise<void> {
    const start = performance.now();
    const patience = Math.min(MAX_WAIT_MS, timeoutMs);
    for (;;) {
      const wait = Math.min(this.#quietAt, start + patience) - performance.now();
      if (wait > 0) await sleep(wait);
      const lastAt = this.#lastAt;
      // Between two turns lies a poll, which accepts at least one connection if any waits.
      await nextTurn();
      const polledAt = performance.now();
      await nextTurn();
      const now = performance.now();
      const isQuiet = now >= this.#quietAt && now - polledAt < FRESH_POLL_MS;
      const isOver = isQuiet || now >= start + patience;
      if ((isOver && lastAt === this.#lastAt) || now >= start + timeoutMs) break;
    }
    // The `close` of an HTTP server would also destroy its idle connections.
    for (const server of this.#servers) if (server.listening) Server.prototype.close.call(server);
    this.#servers.clear();
  }
}
