import type { RpcId } from '../../protocol/codec.js';
import { markStarted } from '../../protocol/not-run.js';
import { checkWhole } from '../../protocol/json/carried.js';
import { stringifyJson } from '../../protocol/json/stringify-json.js';
import { RpcError } from '../../protocol/rpc-error.js';
import {
  CancelledError,
  InternalError,
  MethodNotFoundError,
  TooManyRequestsError,
} from '../../protocol/standard-errors.js';
import type { RpcClientReply } from '../seams/codec.js';
import type { RpcConnectionOptions } from './channel.js';

const MAX_RUNNING = 1000;

/** Runs the client's handlers for the calls that come on one socket. */
export class IncomingCalls {
  readonly #running = new Map<AbortController, RpcId | undefined>();

  constructor(
    private readonly handlers: NonNullable<RpcConnectionOptions['handlers']> = {},
    private readonly send: (text: string) => void,
  ) {}

  async receive({ method = '', params, id }: RpcClientReply): Promise<void> {
    if (method === '$/cancelRequest') {
      const cancelled = (params as { id?: unknown } | undefined)?.id;
      this.abort((running) => running === cancelled);
      return;
    }
    const handler = Object.hasOwn(this.handlers, method) ? this.handlers[method] : undefined;
    if (!handler && id === undefined) return;
    const controller = new AbortController();
    const reply = (outcome: object): void => {
      if (id !== undefined) this.send(stringifyJson({ jsonrpc: '2.0', ...outcome, id }));
    };
    let hasStarted = false;
    try {
      if (!handler) throw new MethodNotFoundError();
      // Notifications are not refused, since the server would never know.
      if (id !== undefined) {
        if (this.#running.size >= MAX_RUNNING) throw new TooManyRequestsError();
        this.#running.set(controller, id);
      }
      hasStarted = true;
      const result = await handler(params as never, { signal: controller.signal });
      if (id !== undefined) checkWhole(result);
      reply({ result: result ?? null });
    } catch (thrown) {
      const isExpected = thrown instanceof RpcError;
      if (!isExpected && !controller.signal.aborted)
        console.error('A JSON-RPC handler failed:', thrown);
      const error = isExpected ? thrown : new InternalError();
      try {
        reply({ error: (hasStarted ? markStarted(error) : error).toJSON() });
      } catch (unsendable) {
        console.error('A JSON-RPC handler failed:', unsendable);
        reply({ error: new InternalError().toJSON() });
      }
    } finally {
      this.#running.delete(controller);
    }
  }

  abort(isChosen: (id: RpcId | undefined) => boolean = () => true): void {
    for (const [controller, id] of this.#running)
      if (isChosen(id)) controller.abort(new CancelledError());
  }
}
