import { received, RpcError } from '../protocol/rpc-error.js';
import { RpcProtocolError } from './errors.js';
import type { RpcClientOptions } from './options.js';
import type {
  RpcClientCall,
  RpcClientMessage,
  RpcClientReply,
  RpcClientRequest,
  RpcClientTransport,
} from './seams.js';

/** One attempt at a call, on its way out. */
export interface Attempt {
  call: RpcClientCall;
  request: RpcClientRequest;
  timeoutMs: number;
  isDone: boolean;
  resolve(result: unknown): void;
  reject(error: unknown): void;
  /** Set once it is sent: tells the transport that nobody waits any more. */
  giveUp?: (request: RpcClientRequest) => void;
}

/** Takes an attempt to the server. */
export type Route = (attempt: Attempt) => void;

/** Sends attempts as one message, and settles every one of them. Never rejects. */
export async function sendTogether(
  attempts: Attempt[],
  isBatch: boolean,
  transport: RpcClientTransport,
  {
    headers: common,
    codec,
    maxResponseBytes,
  }: RpcClientOptions & Pick<RpcClientMessage, 'codec' | 'maxResponseBytes'>,
): Promise<void> {
  try {
    const headers: Record<string, string> = {};
    for (const source of [
      typeof common === 'function' ? await common() : common,
      attempts[0]?.call.headers,
    ]) {
      for (const name in source) headers[name.toLowerCase()] = source[name] as string;
    }
    const texts: string[] = [];
    const sent = attempts.filter((attempt) => {
      try {
        return !attempt.isDone && texts.push(codec.encodeRequest(attempt.request, isBatch));
      } catch (error) {
        // Params that cannot be written fail their own call alone.
        return attempt.reject(error);
      }
    });
    if (sent.length === 0) return;
    const message: RpcClientMessage = {
      body: isBatch ? codec.joinRequests(texts) : (texts[0] as string),
      requests: sent.map(({ request }) => request),
      headers,
      codec,
      maxResponseBytes,
      isIdempotent: sent.every(({ call }) => call.idempotent),
      timeoutMs: sent.reduce((longest, { timeoutMs }) => Math.max(longest, timeoutMs), 0),
    };
    const giveUp = (request: RpcClientRequest): void =>
      message.onGiveUp?.(
        request,
        sent.every(({ isDone }) => isDone),
      );
    for (const attempt of sent) attempt.giveUp = giveUp;

    const replies = await transport.send(message);
    // Some servers turn a numeric id into a string.
    const byId = new Map<string, RpcClientReply>();
    for (const reply of replies) {
      byId.set(String(reply.id), reply);
      if (reply.error) received.add(reply.error);
    }
    const refusal = replies.find(
      ({ id = null, error }) => id === null && error instanceof RpcError,
    );
    for (const attempt of sent) {
      const { id } = attempt.request;
      const reply =
        id === undefined
          ? (replies.length === 1 && refusal) || { id }
          : (byId.get(String(id)) ?? refusal);
      attempt.call.reply = reply?.envelope;
      if (reply && !reply.error && !reply.method) attempt.resolve(reply.result);
      else
        attempt.reject(
          reply?.error ?? new RpcProtocolError(`No reply has the id ${id}`, { cause: replies }),
        );
    }
  } catch (error) {
    for (const attempt of attempts) attempt.reject(error);
  }
}

/** A route that collects the attempts of one tick, or until there are `size` of them. */
export function batching(size: number, send: (attempts: Attempt[]) => void): Route {
  // Calls with different headers cannot share a message.
  const waiting = new Map<string, Attempt[]>();
  return (attempt) => {
    const key = JSON.stringify(attempt.call.headers);
    const group = waiting.get(key) ?? [];
    const flush = (): void =>
      void (waiting.get(key) === group && waiting.delete(key) && send(group));
    waiting.set(key, group);
    if (group.push(attempt) >= size) flush();
    else if (group.length === 1) setTimeout(flush);
  };
}
