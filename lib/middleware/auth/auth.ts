import type { RpcError } from '../../protocol/rpc-error.js';
import { ForbiddenError, UnauthorizedError } from '../../protocol/standard-errors.js';
import { stringifyJson } from '../../protocol/json/stringify-json.js';
import type { RpcContext } from '../../server/seams/context.js';
import type { RpcMiddleware } from '../../server/seams/middleware.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import { Patterns } from '../patterns.js';
import { expireSubscription, takeExpiry } from './expiry.js';
import { ownUser } from './own-user.js';
import type { AuthStrategy } from './strategy.js';

/** Options of `auth()`. Patterns are names, `prefix/*` or `*`. */
export interface AuthOptions {
  /** Tried in order; the first that knows the caller wins. */
  strategies: readonly AuthStrategy[];
  /** The methods that need a user. Default: all. */
  protect?: readonly string[];
  /** Methods that stay open all the same. */
  except?: readonly string[];
  /** For each pattern, roles of which the user needs one. Such methods are always protected. */
  roles?: Readonly<Record<string, readonly string[]>>;
  /** Reads a user's roles. Default: `user.roles`. */
  rolesOf?: (user: never) => readonly string[] | undefined;
  /** Those of the patterns above whose methods are added at run time, and so match nothing at boot. */
  runtime?: readonly string[];
}

/** A user, with the time at which their subscriptions end if there is one; or else an error. */
interface Verdict {
  user?: unknown;
  /** The one that knew the user. */
  strategy?: AuthStrategy;
  expiresAt?: number | undefined;
  error?: RpcError;
}

const RULES: Rules<AuthOptions> = {
  strategies: is.listOf(is.having('authenticate', 'a strategy such as jwt()'), 1),
  protect: is.listOf(is.text, 1),
  except: is.listOf(is.text),
  roles: is.recordOf(is.listOf(is.text, 1)),
  rolesOf: is.function,
  runtime: is.listOf(is.text),
};

/** The calls that have passed some `auth()`, whose user is so no longer the caller's own word. */
const seen = new WeakSet<RpcContext>();

/**
 * Middleware that sets `ctx.user` and `req.user`, and refuses protected methods to anyone else.
 *
 * @example
 * ```ts
 * const access = auth({
 *   strategies: [jwt({ secret: process.env.JWT_SECRET })],
 *   except: ['catalog/search'],
 * });
 * JsonRpcModule.forRoot({ middleware: [access] });
 * ```
 */
export function auth(options: AuthOptions): RpcMiddleware {
  checkOptions('auth()', options, RULES, ['strategies']);
  const { strategies, protect = ['*'], except = [], roles = {}, rolesOf = ownRoles } = options;
  const patterns = new Patterns(
    'auth()',
    [...protect, ...except, ...Object.keys(roles)],
    options.runtime,
  );

  const isProtected = (covers: (pattern: string) => boolean): boolean =>
    Object.keys(roles).some(covers) || (protect.some(covers) && !except.some(covers));

  function identify(ctx: RpcContext): Verdict | Promise<Verdict> {
    // The app's own code may say who is calling. A user that HTTP middleware set proves nothing here.
    if (ctx.transport === 'local' && ctx.user && !seen.has(ctx)) return { user: ctx.user };
    seen.add(ctx);
    const verdicts = ctx.oncePerMessage(patterns, () => new Map<string, Promise<Verdict>>());
    const key = ctx.meta.auth === undefined ? '' : stringifyJson(ctx.meta.auth);
    // Otherwise a batch could try a thousand passwords.
    if (key && !verdicts.has(key) && [...verdicts.keys()].some(Boolean)) {
      return {
        error: new UnauthorizedError(
          'Unauthorized: one message may hold only one set of credentials',
        ),
      };
    }
    if (!verdicts.has(key)) verdicts.set(key, verify(strategies, ctx));
    return verdicts.get(key) as Promise<Verdict>;
  }

  /** Sets the user, or the challenge. Resolves with nothing for a stranger at an open method. */
  async function judge(ctx: RpcContext): Promise<(Verdict & { refusal?: RpcError }) | undefined> {
    const covering = patterns.covering(ctx);
    const needed = covering.flatMap((pattern) =>
      Object.hasOwn(roles, pattern) ? [roles[pattern] ?? []] : [],
    );
    const isOpen = !isProtected((pattern) => covering.includes(pattern));

    let verdict: Verdict;
    try {
      verdict = await identify(ctx);
    } catch (thrown) {
      // An open method does not need the key server, or whatever else is down.
      if (isOpen) return undefined;
      throw thrown;
    }
    const { user, error } = verdict;
    if (error && isOpen) return undefined;
    // A copy, or what one call's guard writes on the user would reach the next call.
    if (!error) ctx.user = ownUser(user);
    const lacksRole = (): boolean => {
      const held: unknown = rolesOf(user as never);
      return needed.some(
        (anyOf) => !Array.isArray(held) || !anyOf.some((role) => held.includes(role)),
      );
    };
    const refusal = error ?? (needed.length > 0 && lacksRole() ? new ForbiddenError() : undefined);
    if (!refusal) return verdict;
    const challenges = challengesFor(refusal, verdict, strategies, ctx);
    if (challenges.length > 0) ctx.setHeader('WWW-Authenticate', challenges);
    return { ...verdict, refusal };
  }

  return {
    async setup(endpoints) {
      patterns.setup(endpoints);
      for (const strategy of strategies) await strategy.setup?.();
    },
    securityOf: (covers) =>
      isProtected(covers)
        ? Object.fromEntries(strategies.flatMap(({ security = {} }) => Object.entries(security)))
        : undefined,
    async refusalOf(ctx) {
      const { refusal, error } = (await judge(ctx)) ?? {};
      const report = (failure: RpcError): void =>
        patterns.endpointOf(ctx).emit('onAuthFailure', ctx, failure);
      if (error) ctx.oncePerMessage(strategies, () => report(error));
      return refusal;
    },
    async use(ctx, next) {
      const judged = await judge(ctx);
      if (!judged) return next();
      const { refusal, expiresAt } = judged;
      const endpoint = patterns.endpointOf(ctx);
      if (refusal) {
        endpoint.emit('onAuthFailure', ctx, refusal);
        throw refusal;
      }
      endpoint.emit('onAuthSuccess', ctx, ctx.user);
      if (expiresAt === undefined || !ctx.methodInfo?.isSubscription) return next();
      const id = await next();
      expireSubscription(ctx, expiresAt);
      return id;
    },
  };
}

async function verify(strategies: readonly AuthStrategy[], ctx: RpcContext): Promise<Verdict> {
  let error: RpcError | undefined;
  for (const strategy of strategies) {
    try {
      const user = await strategy.authenticate(ctx);
      const expiresAt = takeExpiry(ctx);
      if (user) return { user, strategy, expiresAt };
    } catch (thrown) {
      takeExpiry(ctx);
      if (!(thrown instanceof UnauthorizedError)) throw thrown;
      error ??= thrown;
    }
  }
  return { error: error ?? new UnauthorizedError() };
}

function challengesFor(
  refusal: RpcError,
  verdict: Verdict,
  strategies: readonly AuthStrategy[],
  ctx: RpcContext,
): string[] {
  const challenges = verdict.error
    ? strategies.map((strategy) => strategy.challengeFor?.(refusal, ctx) ?? strategy.challenge)
    : [verdict.strategy?.challengeFor?.(refusal, ctx)];
  return [...new Set(challenges.flatMap((challenge) => challenge ?? []))];
}

function ownRoles(user: { roles?: readonly string[] }): readonly string[] | undefined {
  return user.roles;
}
