import type { RpcAnswer, RpcId } from '../../protocol/codec.js';
import { received, type RpcError } from '../../protocol/rpc-error.js';
import {
  CancelledError,
  TimedOutError,
  TooManyRequestsError,
} from '../../protocol/standard-errors.js';
import { whenAborted } from '../../support/abort.js';
import type { RpcHeaders } from '../seams/headers.js';
import type { RpcLimits } from '../settings/limits.js';
import type { RpcOrigin } from '../seams/message.js';
import type { Outbox } from './outbox.js';
import type { RpcPeer } from '../seams/peer.js';

/** The server's side of calling the client. */
export class RemotePeer implements RpcPeer {
  readonly headers: RpcHeaders;
  readonly ip: string | undefined;
  readonly user: unknown;
  readonly state: Record<string, unknown> = {};
  #controller: AbortController | undefined;
  #waiting: Map<RpcId | undefined, (answer: RpcAnswer) => void> | undefined;
  #lastId = 0;
  #isGone = false;
  readonly #outbox: Outbox;
  readonly #limits: Required<RpcLimits>;
  readonly #onWaiting: () => void;

  constructor(
    { headers = {}, ip, user }: RpcOrigin,
    outbox: Outbox,
    limits: Required<RpcLimits>,
    onWaiting: () => void,
  ) {
    this.headers = headers;
    this.ip = ip;
    this.user = user;
    this.#outbox = outbox;
    this.#limits = limits;
    this.#onWaiting = onWaiting;
  }

  /** Whether a call of the server's waits for the peer's answer. */
  get owesAnswer(): boolean {
    return Boolean(this.#waiting?.size);
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#isGone) this.#controller.abort(gone());
    return this.#controller.signal;
  }

  notify(method: string, params?: unknown): boolean {
    return this.#outbox.push(this.#outbox.encode(method, params));
  }

  call<Result>(
    method: string,
    params?: unknown,
    {
      timeoutMs = this.#limits.timeoutMs,
      signal,
    }: { timeoutMs?: number; signal?: AbortSignal } = {},
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      this.#waiting ??= new Map();
      const waiting = this.#waiting;
      const max = this.#limits.maxCallsPerConnection;
      if (waiting.size >= max)
        throw ofPeer(new TooManyRequestsError({ limit: 'maxCallsPerConnection', max }));
      const id = `s${++this.#lastId}`;
      const text = this.#outbox.encode(method, params, id);
      const settle = ({ result, error }: RpcAnswer): void => {
        clearTimeout(timer);
        stopWatching?.();
        waiting.delete(id);
        if (error) reject(error);
        else resolve(result as Result);
      };
      const giveUp = (error: Error): void => {
        settle({ error });
        this.notify('$/cancelRequest', { id });
      };
      const onTime = (): void => {
        const data = { limit: 'timeoutMs', max: timeoutMs };
        giveUp(ofPeer(new TimedOutError('The peer did not answer', data)));
      };
      const timer = setTimeout(onTime, timeoutMs);
      const stopWatching = signal && whenAborted(signal, () => giveUp(signal.reason as Error));
      waiting.set(id, settle);
      this.#onWaiting();
      const isSent = !this.#isGone && this.#outbox.push(text);
      if (!isSent) settle({ error: ofPeer(gone()) });
    });
  }

  close(): void {
    this.#outbox.close();
  }

  /** Takes the peer's reply to a call. One that nobody waits for is dropped. */
  answered(id: RpcId | undefined, answer: RpcAnswer): void {
    if (answer.error) received.add(answer.error);
    this.#waiting?.get(id)?.(answer);
  }

  /** No reply can come any more. */
  left(): void {
    this.#isGone = true;
    this.#controller?.abort(gone());
    for (const settle of this.#waiting?.values() ?? []) settle({ error: ofPeer(gone()) });
  }
}

/** Marks a failure of the call to the peer, so that it never passes for that of the method's own. */
function ofPeer(error: RpcError): RpcError {
  received.add(error);
  return error;
}

/** Why whatever was bound to a connection has stopped. */
export function gone(): CancelledError {
  return new CancelledError('The connection has ended');
}
