import { HttpException } from '@nestjs/common';
import { RpcError } from '../../protocol/rpc-error.js';
import { InvalidParamsError, type RpcViolation } from '../../protocol/standard-errors.js';
import { originalOf, standingFor } from '../../server/dispatch/failures.js';
import { isRecord } from '../../support/check-options.js';
import { asJson, ownBodyOf, saysMore } from './http-errors.js';

/** The violations of a params error. An app may throw one that has none. */
export function violationsOf(thrown: unknown): RpcViolation[] | undefined {
  if (!(thrown instanceof RpcError) || thrown.code !== InvalidParamsError.code) return undefined;
  const { violations } = Object(thrown.data) as { violations?: unknown };
  const isList = Array.isArray(violations) && violations.every(isRecord);
  return isList ? (violations as unknown as RpcViolation[]) : undefined;
}

/** A params error with other violations, that stands for the same exception. */
export function withViolations(thrown: unknown, violations: RpcViolation[]): RpcError {
  return standingFor(originalOf(thrown), new InvalidParamsError({ violations }));
}

/**
 * Adds `data.body` to a params error whose pipe refused with a body of its own. What a filter
 * sent in its place comes first, since the filter may be there to hide something.
 */
export function withPipeBody(thrown: unknown, reply?: { body: unknown }): unknown {
  const exception = originalOf(thrown);
  const violations = violationsOf(thrown);
  if (!violations || !(exception instanceof HttpException)) return thrown;
  const own = ownBodyOf(exception);
  if (own === undefined || onlyRepeats(own, exception.getStatus(), violations)) return thrown;
  const body = reply ? asJson(reply.body) : own;
  if (body === undefined) return thrown;
  const data = { violations, body };
  return standingFor(exception, new InvalidParamsError(data));
}

// A list in `message` or `errors` is where the violations came from.
function onlyRepeats(body: unknown, status: number, violations: RpcViolation[]): boolean {
  if (!isRecord(body)) return false;
  const { message, errors, ...rest } = body;
  if (saysMore(rest, status)) return false;
  const hasRules = violations.some(({ rule }) => rule !== 'pipe');
  if (errors !== undefined) return hasRules && Array.isArray(errors);
  return hasRules || [message].flat().every((each) => typeof each === 'string');
}
