import { backoff, withJitter } from '../../support/backoff.js';
import { RpcTransportError } from '../errors.js';
import { jsonRpcClientCodec } from '../json-rpc.codec.js';
import type { RpcClientReply } from '../seams/codec.js';
import type { RpcClientMessage, RpcClientTransport } from '../seams/transport.js';
import type { OpenChannel, RpcConnectionOptions } from './channel.js';
import { Session, type Reading } from './session.js';
import { ClientSubscription, type SubscriptionHost } from './subscription.js';

type OnReplies = (session: Session, replies: RpcClientReply[]) => void;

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
    const session = new Session(open, options, reading, () => {
      current = undefined;
      clearInterval(idleTimer);
      // A server that accepts and drops at once is no success.
      failures = wasOpen && Date.now() - since > 1000 ? 1 : failures + 1;
      const delay = handlers && delayAfter(failures);
      if (delay !== undefined) retryTimer = setTimeout(connect, delay);
    });
    let wasOpen = false;
    session.opened.then(
      () => (wasOpen = true),
      () => undefined,
    );
    // Looked at now and then, since a timer for each call would cost more than the call.
    let quietChecks = 0;
    idleTimer = setInterval(() => {
      quietChecks = wasUsed || handlers || !session.isOpen || !session.isIdle ? 0 : quietChecks + 1;
      wasUsed = false;
      if (quietChecks >= 4) session.close();
    }, idleTimeoutMs / 4);
    return (current = session);
  }

  function send(message: RpcClientMessage, onReplies?: OnReplies): Promise<RpcClientReply[]> {
    if (isClosed)
      return Promise.reject(new RpcTransportError('The client is closed', { mayHaveRun: false }));
    wasUsed = true;
    if (!current) reading = { codec: message.codec, maxResponseBytes: message.maxResponseBytes };
    const session = current ?? connect();
    const write = (): Promise<RpcClientReply[]> =>
      session.send(message, onReplies && ((replies) => onReplies(session, replies)));
    if (session.isOpen) return write();
    // What is given up while connecting must not be sent after all.
    let isWanted = true;
    const onGiveUp: RpcClientMessage['onGiveUp'] = (_, isLast) => void (isWanted = !isLast);
    message.onGiveUp = onGiveUp;
    return session.opened.then(() => (isWanted ? write() : []));
  }

  const host: SubscriptionHost = {
    via: (onReply) => ({
      send: (message) =>
        send(
          message,
          (session, [reply]) => typeof reply?.result === 'string' && onReply(session, reply.result),
        ),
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
