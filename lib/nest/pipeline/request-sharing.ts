import type { Message } from '../../server/dispatch/call.js';

/** Which of a call's writes to its request reach the real one, where HTTP middleware reads them. */
export type Sharing = 'all' | 'session' | 'none';

type Request = Record<PropertyKey, unknown>;

const SESSION_NAMES = new Set<PropertyKey>(['session', 'sessionID', 'sessionOptions']);

/** For each request, the fields that held a session when a call first replaced them. */
const replaced = new WeakMap<object, Set<PropertyKey>>();

/** A lone call has nobody to hide from. A request that outlives its message takes no writes. */
export function sharingFor({ origin, connection, isBatch }: Message): Sharing {
  if (connection?.sharedPeer || !origin.response) return 'none';
  return isBatch ? 'session' : 'all';
}

/** Whether a write to this field, about to be made, goes to the real request. */
export function reaches(real: Request, key: PropertyKey, sharing: Sharing): boolean {
  if (sharing !== 'session') return sharing === 'all';
  if (key === 'user') return false;
  const known = replaced.get(real);
  if (known?.has(key)) return true;
  if (!isSessionState(real, key)) return false;
  replaced.set(real, (known ?? new Set<PropertyKey>()).add(key));
  return true;
}

function isSessionState(real: Request, key: PropertyKey): boolean {
  const field = Object.getOwnPropertyDescriptor(real, key);
  // Middleware that puts a setter on the request is waiting for the write.
  if (field?.set) return true;
  // Without a library behind it, `req.session` is a guard's note on the caller, like `req.user`.
  // A store tells of the library after its session was destroyed.
  if (SESSION_NAMES.has(key)) return Boolean(real[key] ?? real.sessionStore);
  return typeof (field?.value as Request | null | undefined)?.regenerate === 'function';
}
