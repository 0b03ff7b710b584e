import { HttpException, type ExecutionContext } from '@nestjs/common';
import { isObservable, lastValueFrom } from 'rxjs';
import { RpcError } from '../protocol/rpc-error.js';
import { originalOf, standingFor, type Failures } from '../server/failures.js';
import { translateReply } from './http-errors.js';
import type { Invocation } from './invocation.js';
import type { Filters } from './nest-internals.js';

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
  const wasWritten = response.headersSent;
  let answer: unknown;
  try {
    answer = await filters.invokeCustomFilters(original, host);
    if (isObservable(answer)) answer = await lastValueFrom(answer, { defaultValue: undefined });
  } catch (failure) {
    answer = failure;
    const isDeliberate =
      failure === original || failure instanceof RpcError || failure instanceof HttpException;
    if (!isDeliberate) failures.log(call, 'broke an exception filter', failure);
  }
  if (answer instanceof RpcError) throw standingFor(original, answer);
  // A REST filter knows no RPC codes, and would turn each into a 500.
  if (thrown instanceof RpcError) throw thrown;
  if (answer instanceof HttpException) throw answer;
  if (wasWritten || !response.headersSent) throw thrown;
  const written = translateReply(response.statusCode, response.body);
  if (written) throw standingFor(original, written);
  throw thrown instanceof HttpException
    ? new Error(`A filter wrote the status ${response.statusCode} for: ${thrown.message}`)
    : thrown;
}
