import type { RuleMetadata } from '../params/dto/dto-metadata.js';
import type { JsonSchema } from './json-schema.js';

const text = (keywords: JsonSchema = {}): JsonSchema => ({ type: 'string', ...keywords });
const number = (keywords: JsonSchema = {}): JsonSchema => ({ type: 'number', ...keywords });
const array = (keywords: JsonSchema = {}): JsonSchema => ({ type: 'array', ...keywords });
// For a rule that takes more than the `format` of that name does, which validators would enforce.
const like = (format: string): JsonSchema => text({ 'x-format': format });
const bound = (value: unknown): number | undefined =>
  typeof value === 'number' ? value : undefined;

/** What each of class-validator's rules says in JSON Schema, given its arguments. */
const KEYWORDS: Record<string, (...args: never[]) => JsonSchema> = {
  isString: () => text(),
  isNumber: () => number(),
  isInt: () => ({ type: 'integer' }),
  isBoolean: () => ({ type: 'boolean' }),
  isArray: () => array(),
  isObject: () => ({ type: 'object' }),
  isNotEmptyObject: () => ({ type: 'object', minProperties: 1 }),
  isDefined: () => ({ not: { type: 'null' } }),
  isNotEmpty: () => ({ not: { enum: ['', null] } }),
  isEmpty: () => ({ enum: ['', null] }),
  equals: (value: unknown) => ({ const: value }),
  notEquals: (value: unknown) => ({ not: { const: value } }),
  isIn: (values: unknown[]) => ({ enum: [...new Set(values)] }),
  isNotIn: (values: unknown[]) => ({ not: { enum: [...new Set(values)] } }),
  // A numeric enum also maps its numbers back to their names.
  isEnum: (members: object) => ({
    enum: Array.isArray(members)
      ? members
      : Object.entries(members).flatMap(([key, value]) =>
          (members as Record<string, unknown>)[value as string] === Number(key)
            ? []
            : [value as unknown],
        ),
  }),
  min: (minimum: unknown) => number({ minimum: bound(minimum) }),
  max: (maximum: unknown) => number({ maximum: bound(maximum) }),
  isPositive: () => number({ exclusiveMinimum: 0 }),
  isNegative: () => number({ exclusiveMaximum: 0 }),
  isDivisibleBy: (divisor: number) =>
    number({ multipleOf: Math.abs(Math.trunc(divisor)) || undefined }),
  minLength: (minLength: number) => text({ minLength }),
  maxLength: (maxLength: number) => text({ maxLength }),
  isLength: (minLength: number, maxLength?: number) => text({ minLength, maxLength }),
  matches: (pattern: RegExp | string, modifiers?: string) =>
    text({
      pattern: patternOf(new RegExp(pattern, typeof pattern === 'string' ? modifiers : undefined)),
    }),
  contains: (part: string) => text({ pattern: part.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&') }),
  isEmail: () => like('email'),
  isUrl: () => like('uri'),
  isUuid: () => text({ format: 'uuid' }),
  isFqdn: () => like('hostname'),
  isIp: (version?: string | number) => {
    if (String(version) === '4') return text({ format: 'ipv4' });
    return version ? like('ipv6') : text();
  },
  isDateString: () => like('date-time'),
  isIso8601: () => like('date-time'),
  isRFC3339: () => like('date-time'),
  isBase64: (options?: { urlSafe?: boolean }) =>
    text({ contentEncoding: options?.urlSafe ? undefined : 'base64' }),
  isJson: () => text({ contentMediaType: 'application/json' }),
  isNumberString: (options?: { locale?: string }) =>
    text({ pattern: options?.locale ? undefined : '^[+-]?(\\d*\\.)?\\d+$' }),
  arrayNotEmpty: () => array({ minItems: 1 }),
  arrayMinSize: (minItems: number) => array({ minItems }),
  arrayMaxSize: (maxItems: number) => array({ maxItems }),
  // The rule compares objects by identity, and `uniqueItems` by content: see `derivedSchema`.
  arrayUnique: () => array({ uniqueItems: true }),
};

/** What a rule demands. A custom or a conditional one says nothing that a schema could hold. */
export function keywordsOf({ name = '', constraints, validateIf }: RuleMetadata): JsonSchema {
  return Object.hasOwn(KEYWORDS, name) && !validateIf
    ? (KEYWORDS[name]?.(...((constraints ?? []) as never[])) ?? {})
    : {};
}

/** One schema that demands all that the given ones do. */
export function combine(parts: JsonSchema[]): JsonSchema {
  const merged: JsonSchema = {};
  const clashes: JsonSchema[] = [];
  for (const [key, value] of parts.flatMap((part) => Object.entries(part))) {
    const earlier = merged[key];
    if (value === undefined || value === earlier) continue;
    if (earlier === undefined) merged[key] = value;
    else if (
      key === 'type' &&
      ['integer', 'number'].every((type) => type === earlier || type === value)
    )
      merged.type = 'integer';
    else clashes.push({ [key]: value });
  }
  return clashes.length > 0 ? { ...merged, allOf: clashes } : merged;
}

/** JSON Schema reads a pattern as with the flag `u` alone, under which some mean something else. */
function patternOf({ source, flags }: RegExp): string | undefined {
  if (/[imsv]/.test(flags)) return undefined;
  if (flags.includes('u')) return source;
  if (/\\[pP]\{|\\u\{|\\u[dD][89a-fA-F]|[\u{10000}-\u{10ffff}]/u.test(source)) return undefined;
  try {
    return new RegExp(source, 'u').source;
  } catch {
    return undefined;
  }
}
