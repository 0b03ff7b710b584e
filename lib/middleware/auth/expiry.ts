import { UnauthorizedError } from '../../protocol/standard-errors.js';
import type { Call, EventSink } from '../../server/dispatch/call.js';
import type { RpcContext } from '../../server/seams/context.js';

// Node fires a longer timer at once.
const MAX_DELAY_MS = 2 ** 31 - 1;

const expiries = new WeakMap<RpcContext, number>();

/** For a strategy: says when the credentials that it accepts expire, in ms since 1970. */
export function noteExpiry(ctx: RpcContext, expiresAt: number): void {
  expiries.set(ctx, expiresAt);
}

/** What the last strategy noted. It is forgotten, so that it cannot count for the next one. */
export function takeExpiry(ctx: RpcContext): number | undefined {
  const expiresAt = expiries.get(ctx);
  expiries.delete(ctx);
  return expiresAt;
}

/** Makes the subscription that a call has opened end at that time. Throws if it has passed. */
export function expireSubscription(ctx: RpcContext, expiresAt: number): void {
  if (Date.now() >= expiresAt) throw expired();
  for (const subscription of (ctx as Call).exchange.subscriptions ?? []) {
    if (subscription.call === ctx && !subscription.isEnded) failAt(subscription, expiresAt);
  }
}

function failAt(subscription: EventSink, expiresAt: number): void {
  const { signal } = subscription.call;
  let timer: NodeJS.Timeout | undefined;
  const check = (): void => {
    if (subscription.isEnded) return;
    const left = expiresAt - Date.now();
    if (left <= 0) subscription.fail(expired());
    else timer = setTimeout(check, Math.min(left, MAX_DELAY_MS));
  };
  // The signal aborts however the subscription ends. If it has already, the connection is going.
  if (signal.aborted) return subscription.fail(signal.reason);
  signal.addEventListener('abort', () => clearTimeout(timer), { once: true });
  check();
}

function expired(): UnauthorizedError {
  return new UnauthorizedError('Unauthorized', { reason: 'tokenExpired' });
}
