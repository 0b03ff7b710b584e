import { HttpException, type ExecutionContext } from '@nestjs/common';
import { isObservable, lastValueFrom } from 'rxjs';
import { RpcError } from '../../protocol/rpc-error.js';
import { InvalidParamsError } from '../../protocol/standard-errors.js';
import { originalOf, standingFor, type Failures } from '../../server/dispatch/failures.js';
import { parseIfJson, translateException, translateReply } from './http-errors.js';
import { behindFace, faceOf } from './http-face.js';
import type { Invocation } from '../pipeline/invocation.js';
import {
  catches,
  listFilters,
  runFilter,
  runMatchingFilter,
  type Filters,
} from '../internals/enhancers.js';
import { violationsOf, withPipeBody, withViolations } from './params-errors.js';
import { watchWording } from './rewording.js';

/**
 * Shows a failure to the app's filters, and rejects with what the call then fails with.
 * Whatever a filter does, the call never gets a result.
 */
export async function applyFilters(
  thrown: unknown,
  filters: Filters,
  host: ExecutionContext,
  { call, args: [, response] }: Invocation,
  failures: Failures,
): Promise<never> {
  const original = originalOf(thrown);
  const violations = original === thrown ? undefined : violationsOf(thrown);
  const reworded = violations && watchWording(original, violations);
  const wasWritten = response.headersSent;
  let answer: unknown;
  try {
    answer = await invoke(filters, original, host);
    if (isObservable(answer)) answer = await lastValueFrom(answer, { defaultValue: undefined });
  } catch (failure) {
    answer = failure;
    const isDeliberate =
      failure === original || failure instanceof RpcError || failure instanceof HttpException;
    if (!isDeliberate) failures.log(call, 'broke an exception filter', failure);
  }
  answer = behindFace(answer);
  if (answer instanceof RpcError) throw standingFor(original, answer);
  const hasWritten = !wasWritten && response.headersSent;
  if (reworded) {
    let reply: { body: unknown } | undefined;
    if (hasWritten) reply = replyOf(response.statusCode, parseIfJson(response.body));
    else if (answer instanceof HttpException)
      reply = replyOf(answer.getStatus(), answer.getResponse());
    const changed = reworded(reply?.body);
    throw withPipeBody(changed ? withViolations(thrown, changed) : thrown, reply);
  }
  // A REST filter knows no RPC codes, so its reply cannot stand in for one.
  if (thrown instanceof RpcError) throw thrown;
  if (answer instanceof HttpException) throw answer;
  if (!hasWritten) throw thrown;
  const written = translateReply(response.statusCode, response.body);
  if (written) throw standingFor(original, written);
  if (!(thrown instanceof HttpException) && !translateException(thrown)) throw thrown;
  const { message } = thrown as Error;
  throw new Error(`A filter wrote the status ${response.statusCode} for: ${message}`);
}

/** Runs the filter that matches. One that expects an `HttpException` gets an `RpcError`'s face. */
function invoke(filters: Filters, error: unknown, host: ExecutionContext): unknown {
  const face = faceOf(error);
  if (face === error) return runMatchingFilter(filters, error, host);
  const filter = listFilters(filters).find((each) => catches(each, error));
  if (filter && !catches(filter, Object.create(HttpException.prototype)))
    return runFilter(filter, error, host);
  // On a REST route, bad params reach `@Catch(BadRequestException)`. An app's own error does not.
  if ((error as RpcError).code === InvalidParamsError.code)
    return runMatchingFilter(filters, face, host);
  return filter ? runFilter(filter, face, host) : undefined;
}

// The body of a 5xx reply never reaches the caller.
function replyOf(status: number, body: unknown): { body: unknown } {
  return { body: status < 500 ? body : undefined };
}
