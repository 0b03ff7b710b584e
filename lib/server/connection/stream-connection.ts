import type { RpcError } from '../../protocol/rpc-error.js';
import { InvalidRequestError } from '../../protocol/standard-errors.js';
import type { Call } from '../dispatch/call.js';
import type { Exchange } from '../dispatch/exchange.js';
import { Connection } from './connection.js';
import type { Subscription } from './subscription.js';

/** A connection for one message: each reply leaves as it is ready, and then the events, until none can follow. */
export class StreamConnection extends Connection {
  /** Every call of the message has been answered. */
  isAnswered = false;
  #refusal: RpcError | undefined;

  override get sharedPeer(): undefined {
    return undefined;
  }

  /** Runs the one message. */
  serve(exchange: Exchange): void {
    exchange.onAnswer = (call) => {
      this.budget.learn(call);
      if (call.reply !== undefined) this.outbox.send(call.reply);
      for (const each of exchange.subscriptions ?? []) if (each.call === call) each.open();
    };
    this.runInTurn(exchange);
  }

  /**
   * Makes the error of a lone subscription that has failed before its first event the call's own.
   * The body of a generator runs only after its call is answered, and may be the one to refuse.
   */
  takeRefusal(exchange: Exchange): void {
    const [call] = exchange.calls;
    if (!call || exchange.isBatch || !this.#refusal) return;
    call.error = this.#refusal;
    exchange.body = exchange.codec.encodeError(call.error, call.request);
  }

  override subscribe(call: Call): Subscription {
    const { httpSubscriptions, transports } = this.core.settings;
    // An app may rely on `onConnect` to keep strangers from its subscriptions.
    if (httpSubscriptions ?? !transports.some(({ checksPeers }) => checksPeers))
      return super.subscribe(call);
    throw new InvalidRequestError(
      `${call.method} is a subscription, which this endpoint serves over HTTP only with the option "httpSubscriptions"`,
      { reason: 'needsConnection' },
    );
  }

  /** No later message could cancel or unsubscribe. */
  override controlFor(): undefined {
    return undefined;
  }

  protected override answer(): void {
    this.isAnswered = true;
    this.#closeIfDone();
  }

  protected override forget(subscription: Subscription): void {
    super.forget(subscription);
    this.#refusal = subscription.refusal;
    this.#closeIfDone();
  }

  #closeIfDone(): void {
    if (this.isAnswered && this.subscriptions.size === 0) this.outbox.close();
  }
}
