import type { JsonSchema } from '../openrpc-types.js';
import { matches, type Values } from './values.js';

const KEYWORDS = {
  number: ['minimum', 'exclusiveMinimum', 'maximum', 'exclusiveMaximum', 'multipleOf', 'format'],
  string: ['minLength', 'maxLength', 'pattern', 'format'],
  array: ['minItems', 'maxItems', 'uniqueItems'],
  object: ['minProperties', 'maxProperties'],
};

/** The keywords among `facts` that some of the values may break. */
export function unmetBounds(values: Values, facts: JsonSchema): string[] {
  const keys = Object.entries(KEYWORDS).flatMap(([type, own]) => (values.mayBe(type) ? own : []));
  return [...new Set(keys)].filter((key) => key in facts && !meets(values, key, facts[key]));
}

/** Whether the values have a type, and none can keep both its lower and its upper bounds. */
export function hasCrossedBounds(values: Values): boolean {
  const crosses = (key: string, opposite: string, step = 0): boolean =>
    values.facts(key).some((bound) => meets(values, opposite, Number(bound) + step));
  if (values.type === 'string')
    return (
      crosses('maxLength', 'minLength', 1) ||
      crosses('minLength', 'maxLength', -1) ||
      misses(values)
    );
  if (values.type === 'array') return crosses('maxItems', 'minItems', 1);
  if (values.type !== 'number' && values.type !== 'integer') return false;
  return (
    crosses('maximum', 'exclusiveMinimum') ||
    crosses('exclusiveMaximum', 'minimum') ||
    crosses('minimum', 'exclusiveMaximum') ||
    crosses('exclusiveMinimum', 'maximum')
  );
}

/** Whether the one string that is allowed fails a pattern. */
function misses(values: Values): boolean {
  const [value] = values.facts('const');
  if (typeof value !== 'string') return false;
  // The first test tells a pattern that fails from one that cannot be read.
  return (values.facts('pattern') as string[]).some(
    (pattern) => matches(`|${pattern}`, '') && !matches(pattern, value),
  );
}

function meets(values: Values, key: string, wanted: unknown): boolean {
  const given = values.facts(key);
  if (given.includes(wanted) || wanted === false) return true;
  const [value] = values.facts('const');
  if (key === 'pattern') return typeof value === 'string' && matches(String(wanted), value);
  if (key === 'format' || key === 'uniqueItems') return false;
  const bound = Number(wanted);
  if (key === 'multipleOf')
    return [...given, value, values.type === 'integer' ? 1 : undefined].some(
      (step) => Number.isInteger(step) && Number.isInteger(bound) && Number(step) % bound === 0,
    );
  // An upper bound is a lower bound of the negated values.
  const sign = /max/i.test(key) ? -1 : 1;
  const reaches = (known: unknown): boolean => sign * Number(known) >= sign * bound;
  if (!key.endsWith('imum')) {
    const known = [...given, sign > 0 ? 0 : Infinity];
    if (typeof value === 'string') known.push([...value].length);
    if (key === 'minProperties') known.push(new Set(values.required).size);
    return known.some(reaches);
  }
  const inclusive = [...values.facts(sign > 0 ? 'minimum' : 'maximum'), value];
  const exclusive = values
    .facts(sign > 0 ? 'exclusiveMinimum' : 'exclusiveMaximum')
    .filter((known) => typeof known === 'number');
  if (values.type === 'integer')
    inclusive.push(...exclusive.map((known) => sign * (Math.floor(sign * known) + 1)));
  const isStrict = key.startsWith('exclusive');
  return (
    exclusive.some(reaches) ||
    inclusive.some((known) => reaches(known) && !(isStrict && Number(known) === bound))
  );
}
