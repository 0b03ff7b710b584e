import { matchingStatus } from '../../protocol/http-status.js';
import { TooManyRequestsError, UnauthorizedError } from '../../protocol/standard-errors.js';
import type { Exchange } from '../dispatch/exchange.js';

const REFUSALS = new Map([
  [UnauthorizedError.code, 401],
  [TooManyRequestsError.code, 429],
]);

/** The HTTP status of a reply. */
export function statusOf({ body, calls, isBatch, codec }: Exchange, isMapped: boolean): number {
  if (body === undefined) return 204;
  const error = calls[0]?.error;
  if (!error || codec.isAlwaysOk) return 200;
  if (isMapped && !isBatch) return matchingStatus(error) ?? 200;
  const isUnanimous = calls.every(
    (call) => call.error?.code === error.code && call.error.httpStatus === undefined,
  );
  return (isUnanimous && REFUSALS.get(error.code)) || 200;
}
