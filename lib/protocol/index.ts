// What the root and `/client` both export.
export type { RpcId } from './codec.js';
export type { JsonRpcVersion } from './json-rpc.codec.js';
export { defineRpcError, RpcError, type RpcErrorClass } from './rpc-error.js';
export {
  CancelledError,
  ForbiddenError,
  InternalError,
  InvalidParamsError,
  InvalidRequestError,
  MethodNotFoundError,
  ParseError,
  ResponseTooLargeError,
  TimedOutError,
  TooManyRequestsError,
  UnauthorizedError,
  type RpcViolation,
} from './standard-errors.js';
export type { RpcProgress } from './streams.js';
