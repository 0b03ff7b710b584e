import type { RpcError } from '../../protocol/rpc-error.js';

/**
 * How much a call is still wanted. It only moves down this list, and may skip states.
 *
 * - `live`: as every call begins.
 * - `warned`: its signal has aborted, but a handler that ignores that is still answered. A
 *   connection moves it here when the peer half-closes.
 * - `stopping`: its handler will not start, and an Observable is unsubscribed. A running handler is
 *   still waited for. Whoever refuses the call or loses its caller moves it here, and so does the
 *   end of its subscription, which is the one move that comes after the answer.
 * - `cutOff`: it is answered with the reason now, whatever its handler does. The dispatcher's
 *   timeout, a cancel request and the end of a shutdown's wait move it here.
 *
 * Beside that, the pipeline alone sets `hasStarted`, and the dispatcher alone `isAnswered`.
 */
type CallState = 'live' | StopState;

type StopState = 'warned' | 'stopping' | 'cutOff';

interface Listener {
  state: StopState;
  run: (reason: RpcError) => void;
}

const RANK: Record<CallState, number> = { live: 0, warned: 1, stopping: 2, cutOff: 3 };

/** Where one call stands, and who waits for it to stop. */
export class Lifecycle {
  /** Its handler has been entered, so no failure may invite the caller to repeat it. */
  hasStarted = false;
  /** It has its one outcome. */
  isAnswered = false;
  #state: CallState = 'live';
  #reason: RpcError | undefined = undefined;
  #controller: AbortController | undefined = undefined;
  #listeners: Listener[] | undefined = undefined;

  /** Aborted in every state but `live`. It is costly, so it is made only for who asks. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#reason) this.#controller.abort(this.#reason);
    return this.#controller.signal;
  }

  /** Why it must stop, from `stopping` on. */
  get stopReason(): RpcError | undefined {
    return this.#state === 'warned' ? undefined : this.#reason;
  }

  throwIfStopping(): void {
    const reason = this.stopReason;
    if (reason) throw reason;
  }

  /** Its reason, if that is what was thrown: Node's own functions wrap it in an AbortError. */
  reasonBehind(thrown: unknown): RpcError | undefined {
    if (!this.#reason) return undefined;
    return (thrown as Error | undefined)?.name === 'AbortError' ? this.#reason : undefined;
  }

  /** Runs the listener once, at the next move to this state or a later one. */
  on(state: StopState, run: Listener['run']): void {
    const listener = { state, run };
    if (this.#listeners) this.#listeners.push(listener);
    else this.#listeners = [listener];
  }

  /** For an answered call with nothing left to stop. Their closures hold its outcome. */
  forgetListeners(): void {
    this.#listeners = undefined;
  }

  /** Moves the call on. The first reason to stop is the one that is kept. */
  moveTo(state: StopState, reason: RpcError): void {
    if (state === 'cutOff' && this.isAnswered) return;
    if (RANK[state] > RANK[this.#state]) {
      if (RANK[this.#state] < RANK.stopping) this.#reason = reason;
      this.#state = state;
    }
    this.#controller?.abort(reason);

    const listeners = this.#listeners ?? [];
    this.#listeners = listeners.filter((listener) => RANK[listener.state] > RANK[state]);
    // A source is released before the answer that says so.
    for (const reached of ['warned', 'stopping', 'cutOff'] as const) {
      if (RANK[reached] > RANK[state]) break;
      for (const listener of listeners) if (listener.state === reached) listener.run(reason);
    }
  }
}
