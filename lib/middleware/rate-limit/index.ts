import { createHash } from 'node:crypto';
import type * as Flexible from 'rate-limiter-flexible';
import type { RpcError } from '../../protocol/rpc-error.js';
import { TooManyRequestsError } from '../../protocol/standard-errors.js';
import type { RpcContext } from '../../server/seams/context.js';
import { logThrown } from '../../server/log.js';
import type { RpcMiddleware } from '../../server/seams/middleware.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import peer from '../../support/peer.cjs';
import { withDeadline } from '../../support/deadline.js';
import { Patterns } from '../patterns.js';
import { addressKey, userKey } from './keys.js';

/** Options of `rateLimit()`. */
export interface RateLimitOptions {
  /** What one caller may spend in a window. */
  points: number;
  /** The length of the window, in seconds. */
  duration: number;
  /** Whose points a call spends. For `'user'`, list it after `auth()`. Default: `'ip'`. */
  by?: 'ip' | 'user' | ((ctx: RpcContext) => string | Promise<string>);
  /** The points of a call, by name or `prefix/*`. The highest match counts; no match costs 1. */
  cost?: Readonly<Record<string, number>>;
  /** Those patterns of `cost` whose methods are added at run time. */
  runtime?: readonly string[];
  /** A connected ioredis or node-redis client, to share the count. Default: this process's memory. */
  redis?: object;
  /** Goes before each key in Redis. Default: `rpc:<points>/<duration>`. */
  keyPrefix?: string;
  /** Lets calls through while the store is down. Default: false. */
  failOpen?: boolean;
  /** How long to wait for Redis. Default: 1,000. */
  storeTimeoutMs?: number;
}

const RULES: Rules<RateLimitOptions> = {
  points: is.count,
  // The memory store sets a timer of this length.
  duration: is.integer(1, 2_147_483),
  by: is.either(is.oneOf('ip', 'user'), is.function),
  cost: is.recordOf(is.integer(0)),
  runtime: is.listOf(is.text),
  redis: is.having('eval', 'an ioredis or node-redis client'),
  keyPrefix: is.text,
  failOpen: is.boolean,
  storeTimeoutMs: is.milliseconds,
};

const MAX_KEY_LENGTH = 100;

/**
 * Middleware that counts every call, also in a batch, and refuses those over the limit with -32005.
 *
 * @example
 * ```ts
 * // 100 calls a minute from each address.
 * JsonRpcModule.forRoot({ middleware: [rateLimit({ points: 100, duration: 60 })] });
 * ```
 */
export function rateLimit(options: RateLimitOptions): RpcMiddleware {
  checkOptions('rateLimit()', options, RULES, ['points', 'duration']);
  const {
    points,
    duration,
    by = 'ip',
    cost = {},
    redis,
    failOpen = false,
    storeTimeoutMs = 1000,
  } = options;
  const tooDear = Object.keys(cost).find((pattern) => Number(cost[pattern]) > points);
  if (tooDear)
    throw new Error(
      `rateLimit(): "${tooDear}" costs more than all ${points} points, so it could never be called.`,
    );
  const patterns = new Patterns('rateLimit()', Object.keys(cost), options.runtime);
  const keyOf = typeof by === 'function' ? by : { ip: addressKey, user: userKey }[by];

  const flexible = peer.loadPeer('rate-limiter-flexible', 'rateLimit()') as typeof Flexible;
  const window = { points, duration, keyPrefix: options.keyPrefix ?? `rpc:${points}/${duration}` };
  const limiter = redis
    ? // A client that is down would queue the commands, and spend the points much later.
      new flexible.RateLimiterRedis({
        ...window,
        storeClient: redis,
        useRedisPackage: !('defineCommand' in redis),
        rejectIfRedisNotReady: true,
      })
    : new flexible.RateLimiterMemory(window);
  let isStoreDown = false;

  /** The caller's balance after spending, or nothing while the store is down. */
  async function spend(
    key: string,
    price: number,
    ctx: RpcContext,
  ): Promise<Flexible.RateLimiterRes | undefined> {
    const spent = limiter.consume(key, price).catch((refusal: unknown) => {
      if (refusal instanceof flexible.RateLimiterRes) return refusal;
      throw refusal;
    });
    try {
      const balance = await (redis ? withDeadline(spent, storeTimeoutMs, 'Redis') : spent);
      isStoreDown = false;
      return balance;
    } catch (thrown) {
      // Once per outage, not once per call.
      if (!isStoreDown)
        logThrown(patterns.endpointOf(ctx).logger, 'The store of rateLimit() is down', thrown);
      isStoreDown = true;
      return undefined;
    }
  }

  /** Spends a call's points. Resolves with its refusal, if it is over the limit. */
  async function charge(ctx: RpcContext, price: number): Promise<RpcError | undefined> {
    const balance = await spend(bounded(await keyOf(ctx)), price, ctx);
    if (!balance && failOpen) return undefined;
    if (!balance) {
      ctx.setHeader('Retry-After', 1);
      return new TooManyRequestsError('Server is busy', { reason: 'busy', retryAfterMs: 1000 });
    }
    const seconds = Math.max(1, Math.ceil(balance.msBeforeNext / 1000));
    ctx.setHeader('X-RateLimit-Limit', points);
    ctx.setHeader('X-RateLimit-Remaining', balance.remainingPoints);
    ctx.setHeader('X-RateLimit-Reset', seconds);
    if (balance.consumedPoints <= points) return undefined;
    ctx.setHeader('Retry-After', seconds);
    return new TooManyRequestsError({
      reason: 'rateLimit',
      limit: 'points',
      max: points,
      retryAfterMs: balance.msBeforeNext,
    });
  }

  return {
    setup: (endpoints) => patterns.setup(endpoints),
    // A list checks credentials too, so it must not be a way to guess them for free.
    refusalOf: (ctx) => ctx.oncePerMessage(patterns, () => charge(ctx, 1)),
    async use(ctx, next) {
      const prices = patterns.covering(ctx).map((pattern) => cost[pattern] ?? 1);
      const price = prices.length > 0 ? Math.max(...prices) : 1;
      const refusal = price === 0 ? undefined : await charge(ctx, price);
      if (refusal) throw refusal;
      return next();
    },
  };
}

// A key may come from a header, and is kept for a whole window.
function bounded(key: unknown): string {
  if (typeof key !== 'string')
    throw new TypeError('The function "by" of rateLimit() must return a string.');
  return key.length > MAX_KEY_LENGTH ? createHash('sha256').update(key).digest('base64') : key;
}
