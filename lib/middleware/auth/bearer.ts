import { ForbiddenError } from '../../protocol/standard-errors.js';
import type { RpcContext } from '../../server/seams/context.js';
import { challengeOf, DEFAULT_REALM } from './challenge.js';
import { authorization, fromEnvelope, type AuthStrategy } from './strategy.js';

/** Where a token is found, and what callers and documents are told about that. */
interface Bearer extends Pick<AuthStrategy, 'challenge' | 'challengeFor' | 'security'> {
  tokenOf: (ctx: RpcContext) => string | undefined;
}

/** The HTTP side of `jwt()`, after RFC 6750. */
export function bearer(options: { header?: string; realm?: string }): Bearer {
  const { realm = DEFAULT_REALM } = options;
  const header = options.header?.toLowerCase() === 'authorization' ? undefined : options.header;
  const tokenOf = (ctx: RpcContext): string | undefined =>
    (header ? fromHeader(ctx, header) : authorization(ctx, 'bearer')) ?? fromEnvelope(ctx, 'token');
  const challenge = (error?: string, description?: string): string =>
    challengeOf('Bearer', { realm, header, error, error_description: description });
  return {
    tokenOf,
    challenge: 'Bearer',
    challengeFor(refusal, ctx) {
      if (refusal.code === ForbiddenError.code) return challenge('insufficient_scope');
      // Section 3.1: a request without credentials gets no error code.
      if (!tokenOf(ctx)) return challenge();
      const { reason } = Object(refusal.data) as { reason?: unknown };
      return challenge(
        'invalid_token',
        reason === 'tokenExpired' ? 'The token expired' : undefined,
      );
    },
    // OpenAPI's `bearer` scheme always means `Authorization`.
    security: header
      ? { [header]: { type: 'apiKey', in: 'header', name: header } }
      : { bearer: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } },
  };
}

function fromHeader({ headers }: RpcContext, name: string): string | undefined {
  const value = headers[name.toLowerCase()];
  return typeof value === 'string' ? /^(?:bearer +)?(\S+)$/i.exec(value.trim())?.[1] : undefined;
}
