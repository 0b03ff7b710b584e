import { startDeadline, TIME_UP } from '../../support/deadline.js';
import { isThenable, type MaybeAsync } from '../../support/maybe-async.js';
import { HEAP_LIMIT } from '../../support/heap.js';
import type { Exchange } from '../dispatch/exchange.js';
import { busy } from '../dispatch/in-flight.js';

const MAX_WAITING = 64;

/** Keeps large messages, each within its own bound, from filling the heap together. */
class HeapRoom {
  // One more message is parsed on top of this, and validation makes copies of each.
  readonly #max = Math.floor(HEAP_LIMIT / 16);
  /** Weakly, since a connection that closes drops its waiting calls without ending them. */
  readonly #held = new Map<WeakRef<Exchange>, number>();
  readonly #running = new Set<unknown>();
  #waiting = 0;

  /** Counts a parsed message until its calls end, or turns them away if there is no room. */
  admit(exchange: Exchange, bytes: number): void {
    if (!this.#isFull()) {
      const held = new WeakRef(exchange);
      this.#held.set(held, bytes);
      // Not left to `#isFull`: `deref` would keep this message while the next is validated.
      exchange.onFinish = () => this.#held.delete(held);
      return;
    }
    for (const call of exchange.calls) {
      call.params = call.request.params = call.request.meta = undefined;
      call.life.moveTo('stopping', busy('maxParsedBytesInFlight', this.#max));
    }
  }

  /** Has a message wait, as bytes, while others fill the room. If it cannot, `admit` decides. */
  inTurn(receive: () => MaybeAsync<Exchange>, timeoutMs: number): MaybeAsync<Exchange> {
    if (this.#waiting < MAX_WAITING && this.#mustWait()) return this.#later(receive, timeoutMs);
    return this.#run(receive);
  }

  async #later(receive: () => MaybeAsync<Exchange>, timeoutMs: number): Promise<Exchange> {
    const deadline = startDeadline(timeoutMs);
    this.#waiting++;
    while (this.#mustWait()) {
      const first = await Promise.race([deadline.passed, ...this.#running]);
      if (first === TIME_UP) break;
      // Other sockets get a turn between two large messages.
      await new Promise(setImmediate);
    }
    this.#waiting--;
    deadline.cancel();
    return this.#run(receive);
  }

  #run(receive: () => MaybeAsync<Exchange>): MaybeAsync<Exchange> {
    const reply = receive();
    if (isThenable(reply)) {
      const forget = (): void => void this.#running.delete(ended);
      const ended: unknown = reply.then(forget, forget);
      this.#running.add(ended);
    }
    return reply;
  }

  #mustWait(): boolean {
    return this.#running.size > 0 && this.#isFull();
  }

  #isFull(): boolean {
    let total = 0;
    for (const [held, bytes] of this.#held) {
      if (held.deref()?.calls.some((call) => !call.life.isAnswered)) total += bytes;
      else this.#held.delete(held);
    }
    return total >= this.#max;
  }
}

/** The one for all endpoints, since they share the heap. */
export const heapRoom = new HeapRoom();
