import type { RpcError } from '../../protocol/rpc-error.js';
import * as errors from '../../protocol/standard-errors.js';
import type { Exchange } from '../exchange.js';

const REFUSALS = new Map([
  [errors.UnauthorizedError.code, 401],
  [errors.TooManyRequestsError.code, 429],
]);

const MAPPED = new Map([
  ...REFUSALS,
  [errors.ParseError.code, 400],
  [errors.InvalidRequestError.code, 400],
  [errors.InvalidParamsError.code, 400],
  [errors.ForbiddenError.code, 403],
  [errors.MethodNotFoundError.code, 404],
  [errors.InternalError.code, 500],
  [errors.ResponseTooLargeError.code, 500],
  [errors.TimedOutError.code, 504],
]);

/** The HTTP status of a reply. */
export function statusOf({ body, calls, isBatch }: Exchange, isMapped: boolean): number {
  if (body === undefined) return 204;
  const error = calls[0]?.error;
  if (!error) return 200;
  if (isMapped && !isBatch) return matchingStatus(error) ?? 200;
  return (
    (calls.every((call) => call.error?.code === error.code) && REFUSALS.get(error.code)) || 200
  );
}

/** The HTTP status that matches an error. An application's own code has none. */
export function matchingStatus({ code, data }: RpcError): number | undefined {
  const { reason, status } = Object(data) as { reason?: unknown; status?: unknown };
  if (code === errors.TooManyRequestsError.code && (reason === 'busy' || reason === 'shuttingDown'))
    return 503;
  if (code !== errors.HTTP_ERROR_CODE) return MAPPED.get(code);
  return Number.isInteger(status) && Number(status) >= 400 && Number(status) < 600
    ? Number(status)
    : 500;
}
