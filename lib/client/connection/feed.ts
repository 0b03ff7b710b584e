/** The params of `rpc.subscription`. */
export interface SubscriptionEvent {
  subscription: string;
  result?: unknown;
  /** That of `tracked()`. */
  eventId?: string;
  done?: boolean;
  error?: unknown;
}

/** One subscription's reader. */
export interface Reader {
  event(event: SubscriptionEvent): void;
  lost(error: Error): void;
  /** It has as many unread events as it wants. */
  readonly isFull: boolean;
}

/** What a subscription's events come by: a socket, or a reply that is a stream. */
export interface EventFeed {
  /** By the ids of their subscriptions. */
  readonly readers: Map<unknown, Reader>;
  /** Stops or goes on reading, by whether a reader is full. */
  pace(): void;
  unsubscribe(id: unknown): void;
}
