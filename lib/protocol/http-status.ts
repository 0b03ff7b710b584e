import { isUnavailable } from './not-run.js';
import type { RpcError } from './rpc-error.js';
import * as errors from './standard-errors.js';

const STATUSES = new Map([
  [errors.ParseError.code, 400],
  [errors.InvalidRequestError.code, 400],
  [errors.InvalidParamsError.code, 400],
  [errors.UnauthorizedError.code, 401],
  [errors.ForbiddenError.code, 403],
  [errors.MethodNotFoundError.code, 404],
  [errors.TooManyRequestsError.code, 429],
  [errors.InternalError.code, 500],
  [errors.ResponseTooLargeError.code, 500],
  [errors.TimedOutError.code, 504],
]);

/** The HTTP status that matches an error. An application's own code has none. */
export function matchingStatus(error: RpcError): number | undefined {
  const { code, data, httpStatus } = error;
  if (httpStatus !== undefined) return httpStatus;
  if (isUnavailable(error)) return 503;
  const { status } = Object(data) as { status?: unknown };
  if (code !== errors.HTTP_ERROR_CODE) return STATUSES.get(code);
  return Number.isInteger(status) && Number(status) >= 400 && Number(status) < 600
    ? Number(status)
    : 500;
}
