import { copyUser, type Depth } from '../../server/user/copy-user.js';

const depths = new WeakMap<object, Depth>();

/** Marks a strategy's user as one of which each call gets more than the top level for itself. */
export function withDepth(user: unknown, depth: Depth): unknown {
  if (typeof user === 'object' && user !== null) depths.set(user, depth);
  return user;
}

/** What a strategy hands out for a user of its options, which so never leaves it. */
export function configuredUser(user: object | undefined): unknown {
  return withDepth(copyUser(user, 'all'), 'all');
}

/** One call's copy of the user that a strategy found for the whole message. */
export function ownUser(user: unknown): unknown {
  return copyUser(user, depths.get(user as object));
}
