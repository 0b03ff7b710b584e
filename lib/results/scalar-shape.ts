import type { JsonSchema } from '../schema/json-schema.js';
import { isDate, Misfit, wireForm, type Shape } from './shape.js';

type Test<T> = readonly [fits: (value: T) => boolean, demand: string];

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const DATE_TIME =
  /^(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)$/i;

/** The formats that are checked here. Any other is Ajv's. */
export const OWN_FORMATS = new Map<unknown, (text: string) => boolean>([
  ['uuid', (text) => UUID.test(text)],
  ['date-time', isDateTime],
]);

/** The shape of a string. A Date is one on the wire, and is left for the codec to write. */
export function stringShape(schema: JsonSchema): Shape {
  const tests = stringTests(schema);
  const takesAnyDate = tests.length === (schema.format === 'date-time' ? 1 : 0);
  return (given) => {
    if (typeof given === 'string') return firstMisfit(tests, given) ?? given;
    const value = wireForm(given);
    if (typeof value === 'string') return firstMisfit(tests, value) ?? value;
    if (!isDate(value)) return new Misfit('must be a string');
    const year = value.getUTCFullYear();
    if (takesAnyDate && year >= 0 && year <= 9999) return value;
    return firstMisfit(tests, value.toISOString()) ?? value;
  };
}

/** The shape of a number or an integer. A bigint is either. */
export function numberShape(schema: JsonSchema, type: 'number' | 'integer'): Shape {
  const tests = numberTests(schema);
  const isOfType = type === 'integer' ? Number.isInteger : Number.isFinite;
  const demand = type === 'integer' ? 'must be an integer' : 'must be a number';
  return (given) => {
    const value = typeof given === 'number' ? given : wireForm(given);
    if (!isOfType(value) && typeof value !== 'bigint') return new Misfit(demand);
    return firstMisfit(tests, value as number) ?? value;
  };
}

/** The shape of a boolean. */
export const booleanShape: Shape = (given) => {
  const value = typeof given === 'boolean' ? given : wireForm(given);
  return typeof value === 'boolean' ? value : new Misfit('must be a boolean');
};

/** The shape of `null`, which nothing at all is too. */
export const nullShape: Shape = (given) =>
  wireForm(given) === null ? null : new Misfit('must be null');

function firstMisfit<T>(tests: readonly Test<T>[], value: T): Misfit | undefined {
  for (let index = 0; index < tests.length; index++) {
    const [fits, demand] = tests[index] as Test<T>;
    if (!fits(value)) return new Misfit(demand);
  }
  return undefined;
}

function stringTests({ minLength, maxLength, pattern, format }: JsonSchema): Test<string>[] {
  const tests: Test<string>[] = [];
  // JSON Schema counts code points, each of which is one or two units.
  if (typeof minLength === 'number') {
    const fits = (text: string): boolean =>
      text.length >= 2 * minLength || [...text].length >= minLength;
    tests.push([fits, `must have at least ${minLength} characters`]);
  }
  if (typeof maxLength === 'number') {
    const fits = (text: string): boolean =>
      text.length <= maxLength || [...text].length <= maxLength;
    tests.push([fits, `must have at most ${maxLength} characters`]);
  }
  if (typeof pattern === 'string') {
    const expression = new RegExp(pattern, 'u');
    tests.push([(text) => expression.test(text), `must match ${pattern}`]);
  }
  const hasFormat = OWN_FORMATS.get(format);
  if (hasFormat) tests.push([hasFormat, `must have the format ${format as string}`]);
  return tests;
}

function numberTests(schema: JsonSchema): Test<number>[] {
  const { minimum, maximum, exclusiveMinimum: above, exclusiveMaximum: below } = schema;
  const tests: Test<number>[] = [];
  if (typeof minimum === 'number') tests.push([(n) => n >= minimum, `must be >= ${minimum}`]);
  if (typeof maximum === 'number') tests.push([(n) => n <= maximum, `must be <= ${maximum}`]);
  if (typeof above === 'number') tests.push([(n) => n > above, `must be > ${above}`]);
  if (typeof below === 'number') tests.push([(n) => n < below, `must be < ${below}`]);
  return tests;
}

function isDateTime(text: string): boolean {
  const day = DATE_TIME.exec(text)?.[1];
  // `Date` rolls 30 February over into March.
  return day !== undefined && (new Date(day).toJSON()?.startsWith(day) ?? false);
}
