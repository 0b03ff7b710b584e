/** No reply came in time. The call may have run. */
export class RpcTimeoutError extends Error {
  override readonly name = 'RpcTimeoutError';

  constructor(
    method: string,
    readonly timeoutMs: number,
  ) {
    super(`No reply to ${method} within ${timeoutMs} ms`, {
      cause: new DOMException('Timed out', 'TimeoutError'),
    });
  }
}

/** What is known of a failed delivery. */
export interface RpcTransportErrorOptions {
  cause?: unknown;
  status?: number;
  /** Default: true. */
  mayHaveRun?: boolean;
}

/** The message or its reply did not get through. */
export class RpcTransportError extends Error {
  override readonly name = 'RpcTransportError';
  /** The HTTP status, where something other than the server answered. */
  readonly status: number | undefined;
  /** False only where it is certain that the server did not run the call. */
  readonly mayHaveRun: boolean;

  constructor(
    message: string,
    { cause, status, mayHaveRun = true }: RpcTransportErrorOptions = {},
  ) {
    super(message, { cause });
    this.status = status;
    this.mayHaveRun = mayHaveRun;
  }
}

/** The server answered, but not with a reply to the call. */
export class RpcProtocolError extends Error {
  override readonly name = 'RpcProtocolError';
}
