import type { RpcId } from '../../client/index.js';

/** An input or an output of a function or an event. */
export interface ScipParameter {
  name: string;
  /** A JSON Schema, or a string that holds one. Results may leave it out. */
  type?: object | string;
  value?: unknown;
}

/** The params of `Invoke`. */
export interface ScipInvocation {
  functionIdentifier: string;
  inputs: ScipParameter[];
  outputs: ScipParameter[];
  callbackUrl?: string;
  correlationIdentifier?: string;
  /** The degree of confidence, from 0 to 100. */
  doc?: number;
  /** In seconds. */
  timeout?: number;
  signature?: string;
}

/** An event or a function: exactly one of the identifiers is given. */
export interface ScipTarget {
  eventIdentifier?: string;
  functionIdentifier?: string;
  parameters: ScipParameter[];
}

/** The params of `Subscribe`. */
export interface ScipSubscription extends ScipTarget {
  callbackUrl: string;
  correlationIdentifier?: string;
  doc?: number;
  filter?: string;
}

/** The params of `Unsubscribe`. What is left out matches every subscription. */
export interface ScipUnsubscription extends Partial<ScipTarget> {
  correlationIdentifier?: string;
}

/** The params of `Query`. */
export interface ScipQuery extends ScipTarget {
  filter?: string;
  /** In ISO 8601. */
  timeframe?: { from?: string; to?: string };
}

/** One event or invocation on the ledger. */
export interface ScipOccurrence {
  parameters: ScipParameter[];
  isoTimestamp: string;
}

/** The params of `ReceiveCallback`. A failure has `errorCode` and `errorMessage`. */
export interface ScipCallback extends ScipOccurrence {
  correlationIdentifier?: string;
  errorCode?: number;
  errorMessage?: string;
}

/** What a client sends to a gateway. */
export type ScipRequest = { jsonrpc: '2.0'; id: RpcId } & (
  | { method: 'Invoke'; params: ScipInvocation }
  | { method: 'Subscribe'; params: ScipSubscription }
  | { method: 'Unsubscribe'; params: ScipUnsubscription }
  | { method: 'Query'; params: ScipQuery }
);

/** The results that the specification names. Other gateways may send any value. */
export type ScipResult = 'OK' | { occurrences: ScipOccurrence[] };

/** What a gateway sends to a client. */
export type ScipResponse<Result = ScipResult> = { jsonrpc: '2.0' } & (
  | { id: RpcId; result: Result }
  | { id: RpcId; error: { code: number; message: string; data?: unknown } }
  | { method: 'ReceiveCallback'; params: ScipCallback }
);
