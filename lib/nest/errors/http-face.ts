import { BadRequestException, HttpException } from '@nestjs/common';
import { matchingStatus } from '../../protocol/http-status.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { HTTP_ERROR_CODE, InvalidParamsError } from '../../protocol/standard-errors.js';
import { isAboutAnotherCall, originalOf } from '../../server/dispatch/failures.js';
import { violationsOf } from './params-errors.js';

const errorsByFace = new WeakMap<object, RpcError>();

/**
 * What enhancers see of a failure. They were written for REST, and take all that is no
 * `HttpException` for a crash. So an `RpcError` that blames the caller gets a face: an object that
 * reads and writes the error itself, and is an instance of `HttpException` too.
 */
export function faceOf(thrown: unknown): unknown {
  // A proxy cannot report another prototype for a frozen object.
  if (!(thrown instanceof RpcError) || !Object.isExtensible(thrown)) return thrown;
  if (errorsByFace.has(thrown) || isAboutAnotherCall(thrown)) return thrown;
  const exception = exceptionFor(thrown);
  if (!exception) return thrown;
  const face = new Proxy(thrown, {
    getPrototypeOf: () => Reflect.getPrototypeOf(exception),
    has: (error, key) => key in error || key in exception,
    set: (error, key, value) => Reflect.set(error, key, value),
    get(error, key) {
      const owner = key in error ? error : exception;
      const value: unknown = Reflect.get(owner, key);
      const isMethod =
        typeof value === 'function' && key !== 'constructor' && !Object.hasOwn(owner, key);
      // A method may read private fields, which a proxy does not have.
      return isMethod ? (value.bind(owner) as unknown) : value;
    },
  });
  errorsByFace.set(face, thrown);
  return face;
}

/** The error behind a face, and anything else as it is. */
export function behindFace(thrown: unknown): unknown {
  return errorsByFace.get(thrown as object) ?? thrown;
}

/** What a REST route would have thrown. None for a failure of the server. */
function exceptionFor(error: RpcError): HttpException | undefined {
  const original = originalOf(error);
  if (original instanceof HttpException) return original;
  const { code, message, data } = error;
  const statusCode = statusOf(error);
  if (statusCode >= 500) return undefined;
  if (code === InvalidParamsError.code && statusCode === 400)
    return new BadRequestException(violationsOf(error)?.map((each) => each.message) ?? message);
  return new HttpException({ statusCode, message, code, data }, statusCode);
}

function statusOf(error: RpcError): number {
  const { status } = Object(error.data) as { status?: unknown };
  // Apps also use -32000 as a code of their own, with no status behind it.
  const isOwnCode = error.code === HTTP_ERROR_CODE && typeof status !== 'number';
  const matching = isOwnCode ? error.httpStatus : matchingStatus(error);
  return matching !== undefined && matching >= 400 ? matching : 400;
}
