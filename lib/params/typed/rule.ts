import { joinPath } from '../../support/join-path.js';
import type { Check } from '../check.js';

/** A compiled type. */
export interface Rule {
  /** True only if the value is valid as it is. It spares most values a path and a full check. */
  passes: (value: unknown) => boolean;
  /** Never changes its input: what has a part to build or to drop is copied. */
  check: Check;
}

/** What becomes of a property that its type does not have. */
export type UnknownProperties = 'refuse' | 'drop' | 'keep';

/** The rule of a type that has no quick test. */
export function ruleOf(check: Check): Rule {
  return { passes: () => false, check };
}

/** The path of an object's property. */
export function pathOf(path: string, key: string): string {
  return joinPath(path, [key]);
}
