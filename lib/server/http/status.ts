import { matchingStatus } from '../../protocol/http-status.js';
import { TooManyRequestsError, UnauthorizedError } from '../../protocol/standard-errors.js';
import { turnedAwayFor, type Exchange } from '../dispatch/exchange.js';

const REFUSALS = new Map([
  [UnauthorizedError.code, 401],
  [TooManyRequestsError.code, 429],
]);

/** Whether a shutdown has turned a whole message away, and its replies cannot say all of that. */
export function needsSignOff({ calls }: Exchange): boolean {
  return (
    calls.every((call) => turnedAwayFor(call) === 'shuttingDown') &&
    calls.some(({ isNotification }) => isNotification)
  );
}

/** The HTTP status of a reply. */
export function statusOf(exchange: Exchange, isMapped: boolean): number {
  const { body, calls, isBatch, codec } = exchange;
  if (body === undefined) return needsSignOff(exchange) ? 408 : 204;
  const error = calls[0]?.error;
  if (!error || codec.isAlwaysOk) return 200;
  if (isMapped && !isBatch) return matchingStatus(error) ?? 200;
  const isUnanimous = calls.every(
    (call) => call.error?.code === error.code && call.error.httpStatus === undefined,
  );
  return (isUnanimous && REFUSALS.get(error.code)) || 200;
}
