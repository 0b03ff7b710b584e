// The one place that says what -32005 means. On the wire it is "did not run", unless
// `data.started` is set; `data.reason` tells why. Clients in the field rely on both names.
import { received, RpcError } from './rpc-error.js';
import { TooManyRequestsError } from './standard-errors.js';

/** The reasons for which a call could run later, or on another instance. The gravest is first. */
export const LOAD_REASONS = ['shuttingDown', 'busy', 'rateLimit'] as const;
export type LoadReason = (typeof LOAD_REASONS)[number];

/** Whether a failure is one of load, which may pass. The call may have run all the same. */
export function isLoadError(error: unknown): error is RpcError {
  return error instanceof RpcError && error.code === TooManyRequestsError.code;
}

/** Whether an error says that its call did not run, so that any call may be sent again. */
export function isRefusal(error: unknown): boolean {
  return isLoadError(error) && !detailsOf(error).started;
}

/** Why a call that did not run was turned away, if it is for a known reason. */
export function refusalReason(error: unknown): LoadReason | undefined {
  if (!isRefusal(error)) return undefined;
  return LOAD_REASONS.find((known) => known === detailsOf(error).reason);
}

/** Whether the reason for which a call was aborted is a shutdown that could wait no longer. */
export function isCutOff(abortReason: unknown): boolean {
  const { started, reason } = detailsOf(abortReason);
  return started === true && reason === 'shuttingDown';
}

/** Whether the server is at fault. A rate limit is the caller's own, and holds on every node. */
export function isUnavailable(error: unknown): boolean {
  const { reason } = detailsOf(error);
  return reason === 'busy' || reason === 'shuttingDown';
}

/** Whether a load error names its cause. A subscriber that is too slow, or one too many, gets none. */
export function hasLoadReason(error: unknown): boolean {
  return 'reason' in detailsOf(error);
}

/**
 * The error for a call that has started, or may have: -32005 gets `data.started`, so that nobody
 * repeats the call. It is a copy, since one error may serve many calls. Others come back as they are.
 */
export function markStarted<Failure>(error: Failure): Failure {
  if (!isLoadError(error)) return error;
  const { code, message, data, stack, cause, httpStatus = 429 } = error;
  const copy = new RpcError(code, message, withStarted(data), { cause });
  Object.assign(copy, { ...error, data: copy.data, stack });
  // Proxies and HTTP libraries send a request again on these two, and never read the body.
  const invitesRepeat = httpStatus === 429 || httpStatus === 503;
  Object.defineProperty(copy, 'httpStatus', { value: invitesRepeat ? 500 : httpStatus });
  Object.setPrototypeOf(copy, Object.getPrototypeOf(error) as object);
  if (received.has(error)) received.add(copy);
  return copy as Failure;
}

function detailsOf(error: unknown): { started?: unknown; reason?: unknown } {
  return isLoadError(error) ? (Object(error.data) as object) : {};
}

function withStarted(data: unknown): object {
  // Left to the encoder, a `toJSON` would drop the mark.
  const { toJSON } = Object(data) as { toJSON?: unknown };
  const value: unknown = typeof toJSON === 'function' ? toJSON.call(data) : data;
  if (value === undefined || value === null) return { started: true };
  const isRecord = typeof value === 'object' && !(Symbol.iterator in value) && !('toJSON' in value);
  return isRecord ? { ...value, started: true } : { value, started: true };
}
