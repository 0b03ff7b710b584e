import { HttpException } from '@nestjs/common';
import { STATUS_CODES } from 'node:http';
import { RpcError } from '../protocol/rpc-error.js';
import {
  ForbiddenError,
  HTTP_ERROR_CODE,
  TooManyRequestsError,
  UnauthorizedError,
} from '../protocol/standard-errors.js';
import { matchingStatus } from '../protocol/http-status.js';
import { isRecord } from '../support/check-options.js';

const CLASSES = new Map([
  [401, UnauthorizedError],
  [403, ForbiddenError],
  [429, TooManyRequestsError],
]);

/** The error for an `HttpException`. A 5xx one, like anything else, is unexpected and has none. */
export function translateException(thrown: unknown): RpcError | undefined {
  if (!(thrown instanceof HttpException)) return undefined;
  const status = thrown.getStatus();
  return errorFor(status, thrown.message, { status });
}

/** The error for an HTTP reply that a filter, a guard or a handler wrote. None for a 5xx one. */
export function translateReply(status: number, written: unknown): RpcError | undefined {
  const body = parseIfJson(written);
  const message: unknown = isRecord(body) ? body.message : body;
  return errorFor(
    status,
    typeof message === 'string' ? message : (STATUS_CODES[status] ?? 'Error'),
    { status, body },
  );
}

/** The HTTP status that a logger should see for a call that failed with this. */
export function statusFor(thrown: unknown): number {
  if (thrown instanceof RpcError) return matchingStatus(thrown) ?? 200;
  return thrown instanceof HttpException ? thrown.getStatus() : 500;
}

function errorFor(status: number, message: string, data: object): RpcError | undefined {
  if (status >= 500) return undefined;
  const Class = CLASSES.get(status);
  return Class ? new Class(message, data) : new RpcError(HTTP_ERROR_CODE, message, data);
}

// `res.end()` takes text, so a filter that uses it has stringified its body.
function parseIfJson(written: unknown): unknown {
  const text = Buffer.isBuffer(written) ? written.toString() : written;
  try {
    return typeof text === 'string' && text.startsWith('{') ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}
