import type { Socket } from 'node:net';
import type { RpcHeaders } from '../server/seams/headers.js';
import { logThrown } from '../server/log.js';
import type { RpcEndpoint } from '../server/seams/endpoint.js';
import { withDeadline } from '../support/deadline.js';

/** What is known of a connection before it is accepted. */
export interface ConnectInfo {
  /** Those of a WebSocket's upgrade request. */
  headers: RpcHeaders;
  url?: string | undefined;
  ip: string | undefined;
  socket: Socket;
}

/** Returns the user, or `true` to accept without one. Anything falsy refuses, and so does throwing. */
export type OnConnect = (info: ConnectInfo) => unknown;

/** Asks `onConnect`, for a bounded time. Resolves with the user, or with nothing to refuse. */
export async function admit(
  onConnect: OnConnect,
  info: ConnectInfo,
  { limits, logger }: RpcEndpoint,
): Promise<{ user: unknown } | undefined> {
  try {
    const verdict = await withDeadline(onConnect(info), limits.timeoutMs, 'It');
    return verdict ? { user: verdict === true ? undefined : verdict } : undefined;
  } catch (thrown) {
    logThrown(logger, 'onConnect failed, so the connection is refused', thrown);
    return undefined;
  }
}
