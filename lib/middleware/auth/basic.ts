import type { RpcContext } from '../../server/seams/context.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import { challengeOf, DEFAULT_REALM, isRealm } from './challenge.js';
import { configuredUser } from './own-user.js';
import { matches, parseHash, type PasswordHash } from './password.js';
import { authorization, fromEnvelope, type AuthStrategy } from './strategy.js';

/** Options of `basic()`. Give `users` or `verify`. */
export interface BasicOptions {
  /** For each user name, its hash from `hashPassword`, alone or beside fields such as `roles`. */
  users?: Readonly<Record<string, string | { passwordHash: string; [field: string]: unknown }>>;
  /** Returns the user, `true` for one with just that name as its `id`, or nothing. */
  verify?: (username: string, password: string, ctx: RpcContext) => unknown;
  /** Default: `JSON-RPC`. */
  realm?: string;
  /** Whether a refusal has `WWW-Authenticate`, which makes a browser ask. Default: true. */
  challenge?: boolean;
}

const RULES: Rules<BasicOptions> = {
  users: is.recordOf(is.either(is.text, is.object), 1),
  verify: is.function,
  realm: isRealm,
  challenge: is.boolean,
};

/** Knows callers by HTTP Basic, or by the envelope's `auth.username` and `auth.password`. */
export function basic(options: BasicOptions): AuthStrategy {
  checkOptions('basic()', options, RULES);
  const { users, realm = DEFAULT_REALM, challenge = true } = options;
  if (!users === !options.verify) throw new Error('basic(): give either "users" or "verify".');
  const verify = options.verify ?? tableVerify(users ?? {});
  return {
    challenge: challenge ? challengeOf('Basic', { realm, charset: 'UTF-8' }) : undefined,
    security: { basic: { type: 'http', scheme: 'basic' } },
    async authenticate(ctx) {
      const [username, password] = credentialsOf(ctx);
      if (username === undefined || password === undefined) return undefined;
      const user = await verify(username, password, ctx);
      return user === true ? { id: username } : user;
    },
  };
}

function credentialsOf(ctx: RpcContext): (string | undefined)[] {
  const encoded = authorization(ctx, 'basic');
  if (encoded === undefined) return [fromEnvelope(ctx, 'username'), fromEnvelope(ctx, 'password')];
  return /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString())?.slice(1) ?? [];
}

function tableVerify(
  users: NonNullable<BasicOptions['users']>,
): (username: string, password: string) => Promise<unknown> {
  const table = new Map<string, { hash: PasswordHash; user: object }>();
  for (const [id, entry] of Object.entries(users)) {
    const { passwordHash, ...fields } = typeof entry === 'string' ? { passwordHash: entry } : entry;
    const hash = parseHash(passwordHash);
    if (!hash)
      throw new Error(
        `basic(): the user "${id}" needs a hash from hashPassword(), never the password itself.`,
      );
    table.set(id, { hash, user: { id, ...fields } });
  }
  const [decoy] = table.values();
  return async (username, password) => {
    const entry = table.get(username);
    // An unknown name costs as much as a known one, so the time does not tell them apart.
    const isRight = await matches(password, (entry ?? decoy)?.hash as PasswordHash);
    return isRight ? configuredUser(entry?.user) : undefined;
  };
}
