/** One connection, as its transport provides it. */
export interface RpcLink {
  /** Sends one message. Messages arrive in the order of sending. */
  send(text: string): void;
  /** The bytes that were sent and have not left yet. */
  bufferedBytes(): number;
  /** What is left of the write in progress. It shows that a peer reads, between two `drained()`. */
  leftOfWrite?(): number;
  /** Stops or resumes reading. Messages that were already read may still be delivered. */
  setPaused(isPaused: boolean): void;
  /** Closes after what was sent has left, or after a short while. */
  close(): void;
}

/** One connection, as its transport reports to it. No method throws. */
export interface RpcConnection {
  /** A whole message has come. */
  receive(body: Uint8Array | string): void;
  /** The bytes cannot be framed: answers with the error, and closes. */
  fail(error: Error): void;
  /** All that was buffered has left. */
  drained(): void;
  /** No more will come: ends the subscriptions, and closes once all calls are answered. */
  ended(): void;
  /** Aborts the signals of the calls, since the peer is likely gone. Their replies are still sent. */
  abandoned(): void;
  closed(): void;
}
