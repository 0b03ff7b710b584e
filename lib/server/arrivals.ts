import { Server } from 'node:net';
import { performance } from 'node:perf_hooks';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

const QUIET_MS = 50;
const MAX_WAIT_MS = 1000;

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
  expectMore(): void {
    this.#quietAt = performance.now() + QUIET_MS;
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
      await nextTurn();
      const now = performance.now();
      const isOver = now >= Math.min(this.#quietAt, start + patience);
      if ((isOver && lastAt === this.#lastAt) || now >= start + timeoutMs) break;
    }
    // The `close` of an HTTP server would also destroy its idle connections.
    for (const server of this.#servers) if (server.listening) Server.prototype.close.call(server);
    this.#servers.clear();
  }
}
