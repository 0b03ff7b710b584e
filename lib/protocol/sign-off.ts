/**
 * How a server that shuts down says, as its last word on a connection, that it ran no call which it
 * has not answered. Over TCP it sends the refusal `shuttingDown` with the id `null`.
 */
export const SIGN_OFF = {
  /**
   * Marks the 408 on an HTTP connection between two requests. A proxy's own 408 lacks it. It also
   * marks the refusal of a message with a notification, of which no reply can tell.
   */
  header: 'rpc-not-run',
  /** The reason in a WebSocket's close frame, beside the code 1001. */
  closeReason: 'Shutting down; unanswered calls did not run',
} as const;
