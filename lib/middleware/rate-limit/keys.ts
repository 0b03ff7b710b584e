import { isIPv6 } from 'node:net';
import type { RpcContext } from '../../server/seams/context.js';

/** The caller's address. An IPv6 host usually has a whole /64, which so counts as one. */
export function addressKey({ ip, transport }: RpcContext): string {
  if (ip === undefined) return `transport:${transport}`;
  const address = ip.replace(/^::ffff:(?=\d+\.)/i, '');
  if (!isIPv6(address)) return `ip:${address}`;
  const [head = [], tail = []] = address.split('::').map((part) => part.split(':').filter(Boolean));
  const groups = [
    ...head,
    ...Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0'),
    ...tail,
  ];
  return `ip:${groups
    .slice(0, 4)
    .map((group) => parseInt(group, 16).toString(16))
    .join(':')}::/64`;
}

/** The user's `id` or `sub`, or the address of a caller who has no user. */
export function userKey(ctx: RpcContext): string {
  if (!ctx.user) return addressKey(ctx);
  const { id, sub } = ctx.user as { id?: unknown; sub?: unknown };
  const key = id ?? sub ?? ctx.user;
  if (typeof key === 'string' || typeof key === 'number' || typeof key === 'bigint')
    return `user:${key}`;
  throw new Error(
    `rateLimit({ by: 'user' }) needs a user whose "id" or "sub" is a string or a number. Give "by" a function.`,
  );
}
