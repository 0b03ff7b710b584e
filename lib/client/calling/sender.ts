import type { RpcId } from '../../protocol/codec.js';
import { isLoadError, markStarted } from '../../protocol/not-run.js';
import { received, RpcError } from '../../protocol/rpc-error.js';
import { PROGRESS_METHOD, type RpcProgress } from '../../protocol/streams.js';
import { RpcProtocolError } from '../errors.js';
import type { RpcClientOptions } from '../options.js';
import type { RpcClientCall } from '../seams/call.js';
import type { RpcClientReply, RpcClientRequest } from '../seams/codec.js';
import type { RpcClientMessage, RpcClientTransport } from '../seams/transport.js';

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

type Settings = RpcClientOptions & Pick<RpcClientMessage, 'codec' | 'maxResponseBytes'>;

// What servers write for the id of a request that they could not read.
const NO_ID = /^(|0|-1|false|null)$/;

/** Sends attempts as one message, and settles every one of them. Never rejects. */
export async function sendTogether(
  attempts: Attempt[],
  isBatch: boolean,
  transport: RpcClientTransport,
  { headers: common, codec, maxResponseBytes, streamBatches }: Settings,
): Promise<void> {
  try {
    const shared = typeof common === 'function' ? await common() : common;
    const headers = mergeHeaders(shared, attempts[0]?.call.headers);
    const { sent, texts } = encodeEach(attempts, isBatch, codec);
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
    if ((isBatch && streamBatches) || sent.some(({ call }) => call.onProgress))
      message.onEntry = (entry) => takeEarly(sent, entry);
    const giveUp = (request: RpcClientRequest): void => {
      const isLast = sent.every(({ isDone }) => isDone);
      message.onGiveUp?.(request, isLast);
    };
    for (const attempt of sent) attempt.giveUp = giveUp;
    const replies = await transport.send(message);
    settle(sent, replies);
  } catch (error) {
    for (const attempt of attempts) attempt.reject(error);
  }
}

/** Writes the attempts that still wait. Params that cannot be written fail their own call alone. */
function encodeEach(
  attempts: Attempt[],
  isBatch: boolean,
  codec: Settings['codec'],
): { sent: Attempt[]; texts: string[] } {
  const sent: Attempt[] = [];
  const texts: string[] = [];
  for (const attempt of attempts) {
    if (attempt.isDone) continue;
    try {
      texts.push(codec.encodeRequest(attempt.request, isBatch));
      sent.push(attempt);
    } catch (error) {
      attempt.reject(error);
    }
  }
  return { sent, texts };
}

/** Whether the server answered a message as a whole: with one error, which has no id. */
export function isAboutWholeMessage(replies: RpcClientReply[]): boolean {
  return replies.length === 1 && replies.every(isErrorWithoutId);
}

function isErrorWithoutId({ id = null, error }: RpcClientReply): boolean {
  return id === null && error instanceof RpcError;
}

function mergeHeaders(...sources: (Record<string, string> | undefined)[]): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const source of sources)
    for (const name in source) headers[name.toLowerCase()] = source[name] as string;
  return headers;
}

function standsForNoId(id: string, attempts: Attempt[]): boolean {
  return NO_ID.test(id) && !attempts.some(({ request }) => String(request.id) === id);
}

/** Gives one attempt its progress or its reply, while others still wait. */
function takeEarly(attempts: Attempt[], entry: RpcClientReply): void {
  const { id = entry.id, ...progress } = Object(entry.params) as RpcProgress & { id?: RpcId };
  const attempt = attempts.find(({ request }) => String(request.id) === String(id));
  if (!attempt || attempt.isDone) return;
  try {
    if (entry.method === PROGRESS_METHOD) attempt.call.onProgress?.(progress);
    // A refusal waits for the rest, since a balancer may yet send the message to another node.
    else if (!entry.method && !isLoadError(entry.error)) settle([attempt], [entry]);
  } catch (error) {
    attempt.reject(error);
    attempt.giveUp?.(attempt.request);
  }
}

/** Gives each attempt its reply. */
function settle(attempts: Attempt[], replies: RpcClientReply[]): void {
  // Some servers turn a numeric id into a string.
  const byId = new Map<string, RpcClientReply>();
  for (const reply of replies) {
    const id = String(reply.id);
    if (reply.error && standsForNoId(id, attempts)) reply.id = null;
    byId.set(id, reply);
    if (reply.error) received.add(reply.error);
  }
  const isWhole = isAboutWholeMessage(replies);
  let fallback = replies.find(isErrorWithoutId);
  // Among other replies it is about one call, and nobody knows which.
  if (fallback && !isWhole) fallback = { ...fallback, error: markStarted(fallback.error) };

  const replyTo = ({ id }: RpcClientRequest): RpcClientReply | undefined => {
    if (id !== undefined) return byId.get(String(id)) ?? fallback;
    // A notification has succeeded, unless its whole message was refused.
    return isWhole ? fallback : { id };
  };

  for (const attempt of attempts) {
    const { id } = attempt.request;
    const reply = replyTo(attempt.request);
    attempt.call.reply = reply?.envelope;
    if (reply?.error) attempt.reject(reply.error);
    else if (reply && !reply.method) attempt.resolve(reply.result);
    else attempt.reject(new RpcProtocolError(`No reply has the id ${id}`, { cause: replies }));
  }
}

/** A route that collects the attempts of one tick, or until there are `size` of them. */
export function batching(size: number, send: (attempts: Attempt[]) => void): Route {
  // Calls with different headers cannot share a message.
  const waiting = new Map<string, Attempt[]>();
  return (attempt) => {
    const key = JSON.stringify(attempt.call.headers);
    const group = waiting.get(key) ?? [];
    const flush = (): void => {
      // A group that filled up has left before its timer.
      if (waiting.get(key) !== group) return;
      waiting.delete(key);
      send(group);
    };
    waiting.set(key, group);
    group.push(attempt);
    if (group.length >= size) flush();
    else if (group.length === 1) setTimeout(flush);
  };
}
