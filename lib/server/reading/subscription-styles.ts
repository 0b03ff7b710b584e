import type { RpcRequest } from '../../protocol/codec.js';

/** How a subscription's events are sent. */
export interface EventFormat {
  /** The method of the notifications that carry them. */
  readonly method: string;
  /** Whether a last event says that the source is complete. */
  readonly tellsEnd: boolean;
}

/** A way to subscribe on the wire. Calling a subscription by its own name works in all of them. */
export interface SubscriptionStyle {
  /** The subscription that a request asks for, where its name is that of no method. */
  openingOf(
    request: RpcRequest,
  ): { method: string; params: unknown[]; events: EventFormat } | undefined;
  isUnsubscribe(method: string): boolean;
}

/** The events of a subscription that was called by its own name. */
export const STANDARD_EVENTS: EventFormat = { method: 'rpc.subscription', tellsEnd: true };

const standard: SubscriptionStyle = {
  openingOf: () => undefined,
  isUnsubscribe: (method) => method === 'rpc.unsubscribe' || method === 'rpc/unsubscribe',
};

/** `eth_subscribe` with `['newHeads', ...args]` is a call of the subscription `eth/newHeads`. */
const ethereum: SubscriptionStyle = {
  openingOf({ method, params }) {
    if (!method.endsWith('_subscribe') || !Array.isArray(params)) return undefined;
    const [name, ...args] = params as unknown[];
    if (typeof name !== 'string') return undefined;
    const namespace = method.slice(0, -'_subscribe'.length);
    // Its clients would take a last event for a result.
    const events = { method: `${namespace}_subscription`, tellsEnd: false };
    return { method: `${namespace}/${name}`, params: args, events };
  },
  isUnsubscribe: (method) => method.endsWith('_unsubscribe') || standard.isUnsubscribe(method),
};

/** By the values of the option `subscriptionStyle`. */
export const SUBSCRIPTION_STYLES = { standard, ethereum };
