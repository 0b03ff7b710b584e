import { setTimeout as sleep } from 'node:timers/promises';
import { stringifyJson } from '../../codec/index.js';
import { backoff } from '../../support/backoff.js';
import { ScipError } from './errors.js';
import type { ScipOptions } from './options.js';
import type { ScipResponse } from './types.js';

const MAX_DELAY_MS = 60_000;

/** Posts callbacks, to allowed URLs alone. */
export class Callbacks {
  readonly #allowed: URL[];

  constructor(private readonly options: ScipOptions) {
    this.#allowed = options.allowedCallbacks.map((url) => new URL(url));
  }

  /** The URL as it will be used, or an error if it is not allowed. */
  allow(given: string): URL {
    const url = new URL(given);
    const isBelow = ({ origin, pathname }: URL): boolean =>
      url.origin === origin && `${url.pathname}/`.startsWith(pathname.replace(/\/?$/, '/'));
    // Some servers decode these, or drop what follows a semicolon, and then leave the allowed path.
    const isPlain = !url.username && !url.password && !/%2f|%5c|%25|;/i.test(url.pathname);
    if (isPlain && this.#allowed.some(isBelow)) return url;
    throw new ScipError('InvalidScipParam', 'callbackUrl is not among the allowed ones');
  }

  /** Resolves with the reason if the message was not delivered. `giveUp` ends the retries. */
  async post(url: URL, message: ScipResponse, giveUp: AbortSignal): Promise<string | undefined> {
    const { retry: { attempts, delayMs = 1000 } = { attempts: 3 } } = this.options;
    const body = stringifyJson(message);
    for (let attempt = 1; ; attempt++) {
      const outcome = await this.#attempt(url, body);
      const isStatus = typeof outcome === 'number';
      if (isStatus && outcome < 300) return undefined;
      const reason = isStatus ? `HTTP ${outcome}` : outcome;
      const isFinal = isStatus && outcome < 500 && outcome !== 408 && outcome !== 429;
      if (isFinal || attempt >= attempts) return reason;
      const delay = backoff(attempt, delayMs, MAX_DELAY_MS);
      await sleep(delay, undefined, { signal: giveUp }).catch(() => undefined);
      if (giveUp.aborted) return reason;
    }
  }

  /** The status, or why there is none. */
  async #attempt(url: URL, body: string): Promise<number | string> {
    try {
      const response = await fetch(url, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body,
        // A redirect could lead anywhere, past the allow-list.
        redirect: 'manual',
        signal: AbortSignal.timeout(this.options.callbackTimeoutMs ?? 10_000),
      });
      await response.body?.cancel();
      return response.status;
    } catch (thrown) {
      const { name, cause } = thrown as { name: string; cause?: { code?: string } };
      return cause?.code ?? name;
    }
  }
}
