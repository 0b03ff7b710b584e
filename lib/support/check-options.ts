import { inspect } from 'node:util';

/** What an option must be: a test, and the words for it. */
export type Rule = readonly [test: (value: unknown) => boolean, expected: string];

/** One rule for every option of `T`. */
export type Rules<T> = Record<keyof T, Rule>;

/** Whether the value is an object and no array. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function integer(min: number, max = Number.MAX_SAFE_INTEGER): Rule {
  return [
    (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
    max === Number.MAX_SAFE_INTEGER
      ? `an integer of at least ${min}`
      : `an integer from ${min} to ${max}`,
  ];
}

/** The rules that options are made of. */
export const is = {
  anything: [() => true, 'anything'] as Rule,
  boolean: [(value) => typeof value === 'boolean', 'true or false'] as Rule,
  text: [(value) => typeof value === 'string' && value !== '', 'a non-empty string'] as Rule,
  function: [(value) => typeof value === 'function', 'a function'] as Rule,
  object: [isRecord, 'an object'] as Rule,
  count: integer(1),
  // Node fires a longer timer at once.
  milliseconds: integer(1, 2 ** 31 - 1),
  integer,
  oneOf: (...values: unknown[]): Rule => [
    (value) => values.includes(value),
    values.map((value) => inspect(value)).join(' or '),
  ],
  either: (...rules: Rule[]): Rule => [
    (value) => rules.some(([test]) => test(value)),
    rules.map(([, expected]) => expected).join(', or '),
  ],
  listOf: ([test, expected]: Rule, min = 0): Rule => [
    (value) => Array.isArray(value) && value.length >= min && value.every((item) => test(item)),
    `${min > 0 ? 'a non-empty' : 'an'} array, each item ${expected}`,
  ],
  recordOf: ([test, expected]: Rule, min = 0): Rule => [
    (value) =>
      isRecord(value) &&
      Object.keys(value).length >= min &&
      Object.values(value).every((item) => test(item)),
    `${min > 0 ? 'a non-empty' : 'an'} object, each value ${expected}`,
  ],
  having: (method: string, expected: string): Rule => [
    (value) => isRecord(value) && typeof value[method] === 'function',
    expected,
  ],
};

/** Throws, naming the option, unless every option is known and fits its rule. */
export function checkOptions(
  where: string,
  options: unknown,
  rules: Record<string, Rule>,
  required: readonly string[] = [],
): void {
  if (!isRecord(options)) {
    const needed =
      required.length > 0 ? `, with ${required.map((name) => `"${name}"`).join(' and ')}` : '';
    throw new Error(`${where}: the options must be an object${needed}.`);
  }
  for (const name of new Set([...Object.keys(options), ...required])) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule) {
      throw new Error(
        `${where}: unknown option "${name}". The options are: ${Object.keys(rules).join(', ')}.`,
      );
    }
    const value = options[name];
    if (value === undefined ? required.includes(name) : !rule[0](value)) {
      throw new Error(
        `${where}: the option "${name}" must be ${rule[1]}, but is ${kindOf(value)}.`,
      );
    }
  }
}

/** The given options over their defaults; one that is `undefined` counts as not given. */
export function withDefaults<D extends object, T extends object>(
  defaults: D,
  given: T | undefined,
): D & T {
  const defined = Object.entries(given ?? {}).filter(([, value]) => value !== undefined);
  return { ...defaults, ...Object.fromEntries(defined) } as D & T;
}

// Strings and objects may hold secrets, so they are never printed.
function kindOf(value: unknown): string {
  if (value === undefined) return 'missing';
  if (typeof value === 'string') return value === '' ? 'empty' : 'a string that does not fit';
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) {
    const uncalled = value.find((item) => typeof item === 'function') as
      { name: string } | undefined;
    return uncalled
      ? `an array with the function ${uncalled.name} itself`
      : 'an array that does not fit';
  }
  return isRecord(value) ? 'an object that does not fit' : inspect(value);
}
