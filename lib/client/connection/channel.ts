/** Answers a call or takes a notification from the server. The signal aborts if the server cancels. */
export type RpcClientHandler = (params: never, context: { signal: AbortSignal }) => unknown;

/** Options of every transport that keeps a connection. */
export interface RpcConnectionOptions {
  /** Default: 10,000. */
  connectTimeoutMs?: number;
  /** Closes after so long without a call, unless it has subscriptions or handlers. Default: 60,000. */
  idleTimeoutMs?: number;
  /**
   * The waits between attempts to restore subscriptions and handlers: 100 at first, and at most
   * 10,000. With `false` subscriptions fail instead. A call always connects anew.
   */
  reconnect?: false | { delayMs?: number; maxDelayMs?: number };
  /** What the server may call or notify, by name. With any, the client connects at once. */
  handlers?: Readonly<Record<string, RpcClientHandler>>;
}

/** One socket, as its kind provides it. */
export interface RpcChannel {
  send(text: string): void;
  bufferedBytes(): number;
  /** A browser cannot. */
  setPaused?(isPaused: boolean): void;
  close(): void;
}

/** What a channel reports to. Reports after `closed` are ignored. */
export interface RpcChannelEvents {
  /** The largest message to accept. */
  readonly maxBytes: number;
  readonly opened: () => void;
  readonly message: (body: Uint8Array | string) => void;
  readonly closed: (cause?: unknown) => void;
  /** In place of `closed`: the server has shut down, and ran no call that it has not answered. */
  readonly signedOff: () => void;
}

/** Starts to open a channel. */
export type OpenChannel = (events: RpcChannelEvents) => RpcChannel | Promise<RpcChannel>;
