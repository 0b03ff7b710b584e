import { RpcError } from '../../client/index.js';

/** SCIP's error codes, by their names. */
export const ScipErrorCode = {
  NotFound: -32000,
  InvalidParameters: -32001,
  MissingCertificate: -32002,
  NotAuthorized: -32003,
  NotSupported: -32004,
  ConnectionException: -32005,
  TransactionInvalidatedException: -32006,
  InvalidScipParam: -32007,
  InvocationError: -32100,
  ExecutionError: -32101,
  InsufficientFunds: -32102,
  BalNotAuthorized: -32103,
  Timeout: -32201,
} as const;

/** An error with one of SCIP's codes. */
export class ScipError extends RpcError {
  /** SCIP's -32001 and -32005 do not mean 401 and 429. */
  override readonly httpStatus: number = 200;

  constructor(kind: keyof typeof ScipErrorCode, message: string = kind, data?: unknown) {
    super(ScipErrorCode[kind], message, data);
  }
}
