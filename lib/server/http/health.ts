import { withDeadline } from '../../support/deadline.js';
import type { Core } from '../core.js';
import { logThrown } from '../log.js';
import type { HttpReply } from './http-reply.js';

/** The answer to a health probe: 200, or 503 when the check fails or the app is closing. */
export async function healthReply(core: Core): Promise<HttpReply> {
  const isHealthy = !core.dispatcher.inFlight.isClosing && (await passesCheck(core));
  return {
    status: isHealthy ? 200 : 503,
    headers: { 'content-type': 'application/json; charset=utf-8', 'cache-control': 'no-store' },
    body: JSON.stringify({ status: isHealthy ? 'ok' : 'unavailable' }),
  };
}

async function passesCheck({ settings: { health, limits }, logger }: Core): Promise<boolean> {
  if (typeof health !== 'function') return true;
  try {
    return await withDeadline(health(), limits.timeoutMs, 'The function');
  } catch (thrown) {
    logThrown(logger, 'The health check failed', thrown);
    return false;
  }
}
