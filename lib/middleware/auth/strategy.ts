import { createHash } from 'node:crypto';
import type { RpcError } from '../../protocol/rpc-error.js';
import type { RpcContext } from '../../server/seams/context.js';
import { isRecord } from '../../support/check-options.js';

/** One way to tell who is calling. */
export interface AuthStrategy {
  /**
   * Returns the user, or nothing if the call has no valid credentials of this kind. It runs once
   * per message. An `UnauthorizedError` that it throws is what the caller gets if no other
   * strategy knows them; anything else is an internal error.
   */
  authenticate(ctx: RpcContext): unknown;
  /** Its part of `WWW-Authenticate`. */
  readonly challenge?: string;
  /**
   * Replaces `challenge` for one refusal. With -32001 every strategy is asked; with -32003 only the
   * one that knew the user.
   */
  challengeFor?(refusal: RpcError, ctx: RpcContext): string | undefined;
  /** Its OpenAPI security scheme, under the name that the documents give it. */
  readonly security?: Record<string, object>;
  /** Runs once at boot. Throwing stops the boot. */
  setup?(): void | Promise<void>;
}

/** The credentials of one scheme in the `Authorization` header. */
export function authorization({ headers }: RpcContext, scheme: string): string | undefined {
  const [name, value, surplus] =
    typeof headers.authorization === 'string' ? headers.authorization.trim().split(/ +/) : [];
  return name?.toLowerCase() === scheme && surplus === undefined ? value : undefined;
}

/** A member of the envelope's `auth` object, which serves transports that have no headers. */
export function fromEnvelope({ meta: { auth } }: RpcContext, member: string): string | undefined {
  return isRecord(auth) && typeof auth[member] === 'string' ? auth[member] : undefined;
}

/** Gives secrets one length, so that they can be compared in constant time. */
export function digest(secret: string): Buffer {
  return createHash('sha256').update(secret).digest();
}
