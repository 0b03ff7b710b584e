import { isLoadError, isRefusal, markStarted } from '../../protocol/not-run.js';
import { TimedOutError } from '../../protocol/standard-errors.js';
import { backoff, withJitter } from '../../support/backoff.js';
import { RpcTimeoutError, RpcTransportError } from '../errors.js';
import type { RpcRetryOptions } from '../options.js';

/** Whether it is certain that the call behind a failure did not run. */
export function didNotRun(error: unknown): boolean {
  return error instanceof RpcTransportError ? !error.mayHaveRun : isRefusal(error);
}

/** The failure of a call of which an earlier attempt may have run: it must not claim otherwise. */
export function afterPossibleRun<Failure>(error: Failure): Failure {
  if (!didNotRun(error)) return error;
  if (!(error instanceof RpcTransportError)) return markStarted(error);
  // A copy, since a connection fails all its calls with one error.
  const copy = new RpcTransportError(error.message, { cause: error.cause });
  return Object.assign(copy, error, { mayHaveRun: true });
}

/** Whether a failure may well be gone the next time. */
export function isPassing(error: unknown): boolean {
  if (error instanceof RpcTransportError)
    return [undefined, 408, 429, 502, 503, 504].includes(error.status);
  return error instanceof RpcTimeoutError || error instanceof TimedOutError || isLoadError(error);
}

/** How long to wait before the next attempt; `undefined` if there is to be none. */
export function retryDelay(
  error: unknown,
  failures: number,
  isIdempotent: boolean,
  { attempts, delayMs = 100, maxDelayMs = 30_000 }: RpcRetryOptions,
): number | undefined {
  const hasAttemptsLeft = failures < attempts;
  const isSafeToRepeat = didNotRun(error) || (isIdempotent && isPassing(error));
  if (!hasAttemptsLeft || !isSafeToRepeat) return undefined;
  const { retryAfterMs, data } = error as {
    retryAfterMs?: number;
    data?: { retryAfterMs?: number };
  };
  const asked = Number(retryAfterMs ?? data?.retryAfterMs) || 0;
  if (asked > maxDelayMs) return undefined;
  return Math.max(asked, withJitter(backoff(failures, delayMs, maxDelayMs)));
}
