import { MAX_VIOLATIONS } from '../problems.js';
import { countValues, endingWith, isLarge } from '../large/large-value.js';
import { holdPending, MAX_PENDING_CHECKS } from '../large/pending-checks.js';
import { replace, whileUsed, type Undo } from '../large/replace.js';

interface Input {
  data: unknown;
  path: unknown[];
  parent: { common: { issues: unknown[]; async: boolean } };
}

/** A schema of zod 3. */
export interface Zod3 {
  _def: { typeName?: string; getter?: () => Zod3 };
  _parse(input: Input): unknown;
}

const ABORTED = { status: 'aborted' };

/** All parts add to one list of issues; a union's options and a `catch` have lists of their own. */
export function brakeZod3(schema: Zod3, brakeAll: (schema: object) => Undo): Undo[] {
  const { typeName, getter } = schema._def;
  const isList = typeName === 'ZodArray' || typeName === 'ZodTuple';
  const original = schema._parse.bind(schema);

  const parse = (input: Input): unknown => {
    if (isList) return trimmed(original(input));
    if (!getter || !isLarge(input.data)) return original(input);
    // A lazy schema may make new parts each time.
    const inner = getter();
    return endingWith(brakeAll(inner), () => inner._parse(input));
  };
  const braked = (input: Input): unknown => {
    const { data, parent } = input;
    if (parent.common.issues.length >= MAX_VIOLATIONS) return ABORTED;
    if (!parent.common.async || input.path.length > 0 || !isLarge(data)) return parse(input);
    // Once any rule is asynchronous, zod 3 makes several promises for every value.
    const hold = (): Undo[] => [holdPending(2 * countValues(data, MAX_PENDING_CHECKS))];
    return endingWith(whileUsed(data as object, hold), () => parse(input));
  };
  return [replace(schema, '_parse', braked)];
}

/** It fills a list by `push`, which reserves room for 17 items. */
function trimmed(outcome: unknown): unknown {
  const result = outcome as { value?: unknown };
  if (Array.isArray(result.value)) result.value = result.value.slice();
  return result;
}
