import { defineRpcError, type RpcError } from './rpc-error.js';

/** One thing that is wrong with the params. */
export interface RpcViolation {
  /** Where, such as `lines[3].qty`. Empty for the params as a whole. */
  path: string;
  /** The rule that was broken, such as `min`. */
  rule: string;
  message: string;
}

/** -32700: not JSON, or not text in its encoding. */
export const ParseError = defineRpcError(-32700, 'Parse error', 'ParseError');
export type ParseError = InstanceType<typeof ParseError>;
/** -32600: not a request, or a request past a limit. */
export const InvalidRequestError = defineRpcError(-32600, 'Invalid Request', 'InvalidRequestError');
export type InvalidRequestError = InstanceType<typeof InvalidRequestError>;
/** -32601: no such method. */
export const MethodNotFoundError = defineRpcError(
  -32601,
  'Method not found',
  'MethodNotFoundError',
);
export type MethodNotFoundError = InstanceType<typeof MethodNotFoundError>;
/** -32602: the params do not fit the method. */
export const InvalidParamsError = defineRpcError<{ violations: RpcViolation[] }>(
  -32602,
  'Invalid params',
  'InvalidParamsError',
);
export type InvalidParamsError = InstanceType<typeof InvalidParamsError>;
/** -32603: something unexpected happened on the server. */
export const InternalError = defineRpcError(-32603, 'Internal error', 'InternalError');
export type InternalError = InstanceType<typeof InternalError>;
/** -32001: the caller is not authenticated. */
export const UnauthorizedError = defineRpcError(-32001, 'Unauthorized', 'UnauthorizedError');
export type UnauthorizedError = InstanceType<typeof UnauthorizedError>;
/** -32002: the call ran past the server's time limit. */
export const TimedOutError = defineRpcError(-32002, 'Timed out', 'TimedOutError');
export type TimedOutError = InstanceType<typeof TimedOutError>;
/** -32003: the caller may not do this. */
export const ForbiddenError = defineRpcError(-32003, 'Forbidden', 'ForbiddenError');
export type ForbiddenError = InstanceType<typeof ForbiddenError>;
/** -32005: a rate limit was reached, or the server is busy or shutting down. */
export const TooManyRequestsError = defineRpcError(
  -32005,
  'Too many requests',
  'TooManyRequestsError',
);
export type TooManyRequestsError = InstanceType<typeof TooManyRequestsError>;
/** -32008: the reply would pass the size limit. */
export const ResponseTooLargeError = defineRpcError(
  -32008,
  'Response too large',
  'ResponseTooLargeError',
);
export type ResponseTooLargeError = InstanceType<typeof ResponseTooLargeError>;
/** -32800: the call was cancelled. */
export const CancelledError = defineRpcError(-32800, 'Cancelled', 'CancelledError');
export type CancelledError = InstanceType<typeof CancelledError>;

/** The code of an HTTP status that has no code of its own; `data.status` holds the status. */
export const HTTP_ERROR_CODE = -32000;

/** The refusal of a request that is past a limit. */
export function overLimit(limit: string, max: number): RpcError {
  return new InvalidRequestError(`Invalid Request: past the limit ${limit} (${max})`, {
    limit,
    max,
  });
}
