import { isThenable } from '../support/maybe-async.js';
import { REFUSED, type Problems } from './problems.js';

/** Returns the value to go on with, `REFUSED` after reporting why, or a promise of either. */
export type Check = (value: unknown, path: string, problems: Problems) => unknown;

/** Runs checks one after the other, until one refuses. */
export function inSequence(checks: readonly (Check | undefined)[]): Check {
  const present = checks.filter((check) => check !== undefined);
  if (present.length === 0) return (value) => value;
  return present.reduce((first, second) => (value, path, problems) => {
    const next = first(value, path, problems);
    if (!isThenable(next)) return next === REFUSED ? next : second(next, path, problems);
    return next.then((arrived) =>
      arrived === REFUSED ? arrived : second(arrived, path, problems),
    );
  });
}

/** Takes an array, and checks each item. */
export function eachItem(check: Check): Check {
  return (value, path, problems) => {
    if (!Array.isArray(value))
      return problems.add(path, 'isArray', `${path || 'params'} must be an array`);
    const items: unknown[] = [];
    const verdict = (): unknown =>
      items.length < value.length || items.includes(REFUSED) ? REFUSED : items;
    const next = (): unknown => check(value[items.length], `${path}[${items.length}]`, problems);
    const hasNext = (): boolean => items.length < value.length && !problems.isFull;
    const finishLater = async (pending: unknown): Promise<unknown> => {
      items.push(await pending);
      while (hasNext()) items.push(await next());
      return verdict();
    };
    while (hasNext()) {
      const item = next();
      if (isThenable(item)) return finishLater(item);
      items.push(item);
    }
    return verdict();
  };
}
