import { HttpException, HttpStatus } from '@nestjs/common';
import { STATUS_CODES } from 'node:http';
import { RpcError } from '../../protocol/rpc-error.js';
import {
  ForbiddenError,
  HTTP_ERROR_CODE,
  TooManyRequestsError,
  UnauthorizedError,
} from '../../protocol/standard-errors.js';
import { matchingStatus } from '../../protocol/http-status.js';
import { isRecord } from '../../support/check-options.js';

const CLASSES = new Map([
  [401, UnauthorizedError],
  [403, ForbiddenError],
  [429, TooManyRequestsError],
]);

/** An error of `http-errors`, of Fastify, or a plain object in their shape. */
interface HttpError {
  statusCode: number;
  message: string;
  expose?: unknown;
}

/** The error for an exception with a status. A 5xx one, like anything else, is unexpected and has none. */
export function translateException(thrown: unknown): RpcError | undefined {
  if (thrown instanceof HttpException) {
    const status = thrown.getStatus();
    const body = ownBodyOf(thrown);
    return errorFor(status, thrown.message, body === undefined ? { status } : { status, body });
  }
  if (!isHttpError(thrown)) return undefined;
  const { statusCode: status, message, expose } = thrown;
  return errorFor(status, expose === false ? (STATUS_CODES[status] ?? 'Error') : message, {
    status,
  });
}

/** The body that a REST route sends for a 4xx exception, if it says more than status and message. */
export function ownBodyOf(exception: HttpException): unknown {
  const statusCode = exception.getStatus();
  if (statusCode < 400 || statusCode >= 500) return undefined;
  const response = exception.getResponse();
  // An option since Nest 12.
  const { errorCode } = exception as { errorCode?: unknown };
  const body = asJson(
    typeof response === 'object' ? response : { statusCode, message: response, errorCode },
  );
  return saysMore(body, statusCode) ? body : undefined;
}

/** Whether a body holds more than Nest's default: the status, its name and one message. */
export function saysMore(body: unknown, status: number): boolean {
  if (!isRecord(body)) return Array.isArray(body);
  const { statusCode = status, message = '', error, ...rest } = body;
  if (statusCode !== status || typeof message !== 'string') return true;
  return Object.keys(rest).length > 0 || (error !== undefined && !isNameOf(status, error));
}

/** A body as a REST caller reads it, whatever the codec. Nothing if JSON cannot hold it. */
export function asJson(body: unknown): unknown {
  try {
    return JSON.parse(JSON.stringify(body));
  } catch {
    return undefined;
  }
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
  if (thrown instanceof HttpException) return thrown.getStatus();
  return isHttpError(thrown) ? thrown.statusCode : 500;
}

// As strict as Nest 12. Nest 11 trusts any `statusCode`, even that of an SDK's failed request.
function isHttpError(thrown: unknown): thrown is HttpError {
  try {
    const { statusCode, status, message, expose, code } = Object(thrown) as Record<string, unknown>;
    if (!Number.isInteger(statusCode) || Number(statusCode) < 400 || Number(statusCode) >= 600)
      return false;
    if (typeof message !== 'string') return false;
    if (!(thrown instanceof Error)) return message !== '';
    const isFastifys = thrown.constructor.name === 'FastifyError' || code === 'FST_ERR_VALIDATION';
    return isFastifys || (typeof expose === 'boolean' && status === statusCode);
  } catch {
    // Anything can be thrown, even an object that cannot be read.
    return false;
  }
}

// Nest and Node spell a few names differently.
function isNameOf(status: number, text: unknown): boolean {
  const letters = (name = ''): string => name.toLowerCase().replace(/[^a-z]/g, '');
  const names = [STATUS_CODES[status], HttpStatus[status]].map((name) => letters(name));
  return typeof text === 'string' && names.includes(letters(text));
}

function errorFor(status: number, message: string, data: object): RpcError | undefined {
  if (status >= 500) return undefined;
  const Class = CLASSES.get(status);
  return Class ? new Class(message, data) : new RpcError(HTTP_ERROR_CODE, message, data);
}

/** `res.end()` takes text, so a filter that uses it has stringified its body. */
export function parseIfJson(written: unknown): unknown {
  const text = Buffer.isBuffer(written) ? written.toString() : written;
  try {
    return typeof text === 'string' && text.startsWith('{') ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}
