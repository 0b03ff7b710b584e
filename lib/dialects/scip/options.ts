import type { ModuleMetadata, Type } from '@nestjs/common';
import type { RpcContext, RpcHeaders } from '../../index.js';
import type {
  ScipInvocation,
  ScipOccurrence,
  ScipParameter,
  ScipQuery,
  ScipSubscription,
} from './types.js';

/** What a ledger knows of a request. */
export interface ScipLedgerContext {
  /** Aborts when the work is no longer wanted: on timeout, `Unsubscribe` or shutdown. */
  signal: AbortSignal;
  user: unknown;
  headers: RpcHeaders;
  /** The query string of the request, where a Smart Contract Locator names the chain and the contract. */
  locator: URLSearchParams;
}

/** The adapter to a blockchain. An `RpcError` that it throws reaches the caller; anything else is masked. */
export interface ScipLedger {
  /** Runs before an `Invoke` is answered, and throws to refuse it at once. */
  admit?(invocation: ScipInvocation, context: ScipLedgerContext): void | Promise<void>;
  /** Resolves with the outputs, once they have the degree of confidence. The caller has its `"OK"` by then. */
  invoke(invocation: ScipInvocation, context: ScipLedgerContext): Promise<ScipParameter[]>;
  /** The occurrences that pass the filter. The next one is read when the last one has been posted. */
  subscribe(
    subscription: ScipSubscription,
    context: ScipLedgerContext,
  ): AsyncIterable<ScipOccurrence> | Promise<AsyncIterable<ScipOccurrence>>;
  query(query: ScipQuery, context: ScipLedgerContext): ScipOccurrence[] | Promise<ScipOccurrence[]>;
}

/** Options of `ScipModule.forRoot()`. */
export interface ScipOptions extends Pick<ModuleMetadata, 'imports'> {
  /** An object, or an injectable class whose dependencies come from `imports`. */
  ledger: ScipLedger | Type<ScipLedger>;
  /** The URLs that callbacks may go to, each with the paths below it. */
  allowedCallbacks: readonly string[];
  /** For each attempt at a callback. Default: 10,000. */
  callbackTimeoutMs?: number;
  /** The wait doubles after each failure. Default: `{ attempts: 3, delayMs: 1000 }`. */
  retry?: { attempts: number; delayMs?: number };
  /** The longest `timeout` of an `Invoke`, and that of one without. Default: 3,600. */
  maxTimeoutSeconds?: number;
  /** The most invocations that wait for the ledger or their callback. Default: 1,000. */
  maxInvocations?: number;
  /** Default: 10,000. */
  maxSubscriptions?: number;
  /** Whose a subscription is. Default: the user's `id` or `sub`, else the user, else the address. */
  ownerOf?: (ctx: RpcContext) => string;
  /** The endpoints that the methods are on. Default: `['default']`. */
  endpoints?: readonly string[];
}
