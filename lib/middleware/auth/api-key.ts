import { timingSafeEqual } from 'node:crypto';
import type { RpcContext } from '../../server/seams/context.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import { challengeOf, DEFAULT_REALM, isHeaderName, isRealm } from './challenge.js';
import { configuredUser } from './own-user.js';
import { digest, fromEnvelope, type AuthStrategy } from './strategy.js';

/** Options of `apiKey()`. Give `keys` or `lookup`. */
export interface ApiKeyOptions {
  /** The user of each key. */
  keys?: Readonly<Record<string, object>>;
  /** Returns the user of a key, or nothing. */
  lookup?: (key: string, ctx: RpcContext) => unknown;
  /** Default: `X-API-Key`. */
  header?: string;
  /** For `WWW-Authenticate`. Default: `JSON-RPC`. */
  realm?: string;
}

const RULES: Rules<ApiKeyOptions> = {
  keys: is.recordOf(is.object, 1),
  lookup: is.function,
  header: isHeaderName,
  realm: isRealm,
};

/**
 * Knows callers by a key in a header, or in the envelope's `auth.apiKey` or `auth.token`.
 *
 * @example
 * ```ts
 * const keys = { [String(process.env.CI_KEY)]: { id: 'ci', roles: ['admin'] } };
 * auth({ strategies: [apiKey({ keys })] });
 * ```
 */
export function apiKey(options: ApiKeyOptions): AuthStrategy {
  checkOptions('apiKey()', options, RULES);
  const { keys, header = 'X-API-Key', realm = DEFAULT_REALM } = options;
  if (!keys === !options.lookup) throw new Error('apiKey(): give either "keys" or "lookup".');
  const lookup = options.lookup ?? tableLookup(keys ?? {});
  return {
    // No scheme is registered for keys, but a 401 must have a challenge.
    challenge: challengeOf('ApiKey', { realm, header }),
    security: { [header]: { type: 'apiKey', in: 'header', name: header } },
    authenticate(ctx) {
      const key =
        ctx.headers[header.toLowerCase()] ??
        fromEnvelope(ctx, 'apiKey') ??
        fromEnvelope(ctx, 'token');
      return typeof key === 'string' && key !== '' ? lookup(key, ctx) : undefined;
    },
  };
}

function tableLookup(keys: Readonly<Record<string, object>>): (key: string) => unknown {
  // `{ [process.env.KEY]: user }` makes the key "undefined" when the variable is not set.
  if (Object.keys(keys).some((key) => /^(undefined|null|\s*)$/.test(key))) {
    throw new Error('apiKey(): a key is empty or "undefined". Is its environment variable set?');
  }
  const table = Object.entries(keys).map(([key, user]) => ({ hash: digest(key), user }));
  return (key) => {
    const hash = digest(key);
    // Every key is compared, so the time does not tell which one matched.
    return configuredUser(table.filter((entry) => timingSafeEqual(entry.hash, hash))[0]?.user);
  };
}
