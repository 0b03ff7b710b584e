import { isLoadError, isRefusal, markStarted } from '../../protocol/not-run.js';
import { received, RpcError } from '../../protocol/rpc-error.js';
import { InternalError } from '../../protocol/standard-errors.js';
import type { Call } from './call.js';
import { describeThrown, escapeText, logThrown } from '../log.js';
import type { RpcLogger } from '../seams/logger.js';
import type { Settings } from '../settings/settings.js';

/** Gives the error for an exception of the host framework, or nothing if it is unexpected. */
export type Translate = (thrown: unknown) => RpcError | undefined;

const originals = new WeakMap<RpcError, unknown>();

/** Records what an error stands in for, so that filters and `mapError` get the original. */
export function standingFor(original: unknown, error: RpcError): RpcError {
  if (original !== error) originals.set(error, original);
  return error;
}

/** What was first thrown, before it was turned into this. */
export function originalOf(thrown: unknown): unknown {
  return thrown instanceof RpcError && originals.has(thrown) ? originals.get(thrown) : thrown;
}

/** Decides what a caller learns of a failure, and what the log does. */
export class Failures {
  constructor(
    private readonly settings: Settings,
    private readonly logger: RpcLogger,
    private readonly translate: Translate,
  ) {}

  /** The error to send for anything that was thrown. Never throws. */
  toError(thrown: unknown, call: Call): RpcError {
    const expected = this.#expected(thrown, call);
    const proposed = expected ?? this.#masked(thrown, call);
    const error = this.#mapped(expected ? originalOf(thrown) : thrown, call, proposed);
    if (!expected && error.code === InternalError.code) {
      this.log(call, 'failed', thrown);
    } else if (call.isNotification) {
      // Nobody else will hear of it.
      this.logger.warn(`${subject(call)} failed with ${error.code}: ${escapeText(error.message)}`);
    }
    return isLoadError(error) ? this.#truthful(error, call) : error;
  }

  /** The error for an outcome that could not be encoded; `mapError` had its word on that one. */
  toInternalError(thrown: unknown, call: Call): RpcError {
    this.log(call, 'has a reply that cannot be written', thrown);
    return this.#masked(thrown, call);
  }

  /** The `RpcError` for what is expected, and anything else as it is. */
  translated(thrown: unknown, call: Call): unknown {
    const expected = this.#expected(thrown, call);
    return expected ? standingFor(thrown, expected) : thrown;
  }

  /** Takes what a handler threw after its call was answered. */
  late(thrown: unknown, call: Call): void {
    if (!this.#expected(thrown, call)) this.log(call, 'failed after it was answered', thrown);
  }

  log(call: Call, what: string, thrown: unknown): void {
    logThrown(this.logger, `${subject(call)} ${what}`, thrown);
  }

  /** A caller repeats a call that was refused. This comes last, so no filter or `mapError` undoes it. */
  #truthful(error: RpcError, call: Call): RpcError {
    if (!call.life.hasStarted) {
      // Middleware or an interceptor may have failed without waiting for what it set going.
      if (isRefusal(error)) call.life.moveTo('stopping', error);
      return error;
    }
    try {
      return standingFor(originalOf(error), markStarted(error));
    } catch (unreadable) {
      return this.toInternalError(unreadable, call);
    }
  }

  #expected(thrown: unknown, call: Call): RpcError | undefined {
    try {
      if (thrown instanceof RpcError) return isAboutAnotherCall(thrown) ? undefined : thrown;
      return call.life.reasonBehind(thrown) ?? this.translate(thrown);
    } catch {
      return undefined;
    }
  }

  #masked(cause: unknown, { correlationId }: Call): RpcError {
    const data = this.settings.debug
      ? { correlationId, cause: describeThrown(cause) }
      : { correlationId };
    return new InternalError('Internal error', data, { cause });
  }

  #mapped(thrown: unknown, call: Call, proposed: RpcError): RpcError {
    try {
      const mapped: unknown = this.settings.mapError?.(thrown, call, proposed);
      if (mapped instanceof Promise) {
        mapped.catch(() => undefined);
        throw new TypeError('mapError must return its error at once, not a promise');
      }
      return mapped instanceof RpcError ? mapped : proposed;
    } catch (failure) {
      if (failure instanceof RpcError) return failure;
      this.log(call, 'broke mapError', failure);
      return proposed;
    }
  }
}

/** Passed on, another server's -32001 would blame this caller, and its refusal invite a retry. */
export function isAboutAnotherCall(error: RpcError): boolean {
  return received.has(error) && error.code >= -32800 && error.code < -32000;
}

function subject({ isNotification, method, correlationId }: Call): string {
  return `${isNotification ? 'Notification' : 'Call'} "${escapeText(method)}" [${correlationId}]`;
}
