import { Bag } from '../../support/bag.js';
import { TooManyRequestsError } from '../../protocol/standard-errors.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import type { Exchange } from './exchange.js';

/** The refusal of a call that comes, or still runs, too late. `started` keeps a client from repeating it. */
export function shuttingDown(started?: true): RpcError {
  return new TooManyRequestsError('Server is shutting down', { reason: 'shuttingDown', started });
}

/** The refusal of a call for which a limit leaves no room now. */
export function busy(limit: string, max: number): RpcError {
  return new TooManyRequestsError('Server is busy', { reason: 'busy', limit, max });
}

/** The messages that are being waited for, so that a shutdown can let them finish. */
export class InFlight {
  /** How many calls are running. */
  calls = 0;
  isClosing = false;
  readonly #exchanges = new Bag<Exchange>();
  #onIdle: (() => void) | undefined;

  /** Returns the ticket for `delete`. */
  add(exchange: Exchange): number {
    return this.#exchanges.add(exchange);
  }

  delete(ticket: number): void {
    this.#exchanges.delete(ticket);
    if (this.#exchanges.size === 0) this.#onIdle?.();
  }

  /** Refuses new calls, and resolves once none is in flight. What outlasts the time is ended. */
  async drain(timeoutMs: number): Promise<void> {
    this.isClosing = true;
    if (this.#exchanges.size === 0) return;
    const timer = setTimeout(() => {
      for (const { calls } of this.#exchanges.items())
        for (const call of calls) call.life.moveTo('cutOff', shuttingDown(true));
    }, timeoutMs);
    await new Promise<void>((resolve) => (this.#onIdle = resolve));
    clearTimeout(timer);
    // The last replies are written after this promise's turn.
    await new Promise(setImmediate);
  }
}
