import { backoff, withJitter } from '../../support/backoff.js';
import { RpcTransportError } from '../errors.js';
import { jsonRpcClientCodec } from '../json-rpc.codec.js';
import type { RpcClientReply } from '../seams/codec.js';
import type { RpcClientMessage, RpcClientTransport } from '../seams/transport.js';
import type { OpenChannel, RpcConnectionOptions } from './channel.js';
import { Session, type Reading } from './session.js';
import { ClientSubscription, type SubscriptionHost } from './subscription.js';

type OnReplies = (session: Session, replies: RpcClientReply[]) => void;

// A server that accepts and drops at once is no success.
const STABLE_AFTER_MS = 1000;
const CHECKS_PER_IDLE_TIMEOUT = 4;

/** A transport that keeps one connection: it opens when needed, closes when idle, and comes back. */
export function connectionClient(
  open: OpenChannel,
  options: RpcConnectionOptions = {},
): RpcClientTransport {
  const { idleTimeoutMs = 60_000, reconnect = {}, handlers } = options;
  const onClose = new Set<() => void>();
  let reading: Reading = { codec: jsonRpcClientCodec(), maxResponseBytes: 25 * 2 ** 20 };
  let current: Session | undefined;
  let idleTimer: ReturnType<typeof setInterval> | undefined;
  let retryTimer: ReturnType<typeof setTimeout> | undefined;
  let isClosed = false;
  let wasUsed = false;
  let failures = 0;

  function delayAfter(count: number): number | undefined {
    if (!reconnect || isClosed) return undefined;
    return withJitter(backoff(count, reconnect.delayMs ?? 100, reconnect.maxDelayMs ?? 10_000));
  }

  function connect(): Session {
    clearTimeout(retryTimer);
    const since = Date.now();
    let wasOpen = false;
    const session = new Session(open, options, reading, () => {
      current = undefined;
      clearInterval(idleTimer);
      const wasStable = wasOpen && Date.now() - since > STABLE_AFTER_MS;
      failures = wasStable ? 1 : failures + 1;
      if (handlers) reconnectLater();
    });
    session.opened.then(
      () => {
        wasOpen = true;
      },
      () => undefined,
    );
    closeWhenIdle(session);
    current = session;
    return session;
  }

  function reconnectLater(): void {
    const delay = delayAfter(failures);
    if (delay !== undefined) retryTimer = setTimeout(connect, delay);
  }

  // Looked at now and then, since a timer for each call would cost more than the call.
  function closeWhenIdle(session: Session): void {
    let quietChecks = 0;
    idleTimer = setInterval(() => {
      const isQuiet = !wasUsed && !handlers && session.isOpen && session.isIdle;
      quietChecks = isQuiet ? quietChecks + 1 : 0;
      wasUsed = false;
      if (quietChecks >= CHECKS_PER_IDLE_TIMEOUT) session.close();
    }, idleTimeoutMs / CHECKS_PER_IDLE_TIMEOUT);
  }

  function send(message: RpcClientMessage, onReplies?: OnReplies): Promise<RpcClientReply[]> {
    if (isClosed)
      return Promise.reject(new RpcTransportError('The client is closed', { mayHaveRun: false }));
    wasUsed = true;
    if (!current) reading = { codec: message.codec, maxResponseBytes: message.maxResponseBytes };
    const session = current ?? connect();
    const onSessionReplies = onReplies?.bind(undefined, session);
    const write = (): Promise<RpcClientReply[]> => session.send(message, onSessionReplies);
    if (session.isOpen) return write();
    // What is given up while connecting must not be sent after all.
    let isWanted = true;
    message.onGiveUp = (_, isLast) => {
      isWanted = !isLast;
    };
    return session.opened.then(() => (isWanted ? write() : []));
  }

  const host: SubscriptionHost = {
    via: (onReply) => ({
      send: (message) =>
        send(message, (session, [reply]) => {
          if (typeof reply?.result === 'string') onReply(session, reply.result);
        }),
    }),
    delayAfter,
    onClose,
  };

  return {
    send,
    open(given) {
      reading = given;
      if (handlers && !current) connect();
    },
    subscribe: (request, own) => new ClientSubscription(host, request, own),
    close() {
      isClosed = true;
      clearTimeout(retryTimer);
      for (const stop of onClose) stop();
      current?.close(new Error('the client is closed'));
    },
  };
}
