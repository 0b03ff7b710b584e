import type TS from 'typescript';
import { InexpressibleType, type Compiler, type Place, type Schema } from './place.js';

const ANY_TEXT = String.raw`[\s\S]*`;

/** The text of a number, as a pattern. */
const NUMBER_TEXT = String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?`;

const CASES = new Map([
  ['Uppercase', String.raw`\P{Ll}*`],
  ['Lowercase', String.raw`\P{Lu}*`],
  ['Capitalize', String.raw`(?!\p{Ll})${ANY_TEXT}`],
  ['Uncapitalize', String.raw`(?!\p{Lu})${ANY_TEXT}`],
]);

/** The schema of a primitive, a literal or a brand of one. None for any other type. */
export function scalarSchema(compiler: Compiler, type: TS.Type, place: Place): Schema | undefined {
  const { TypeFlags } = compiler.ts;
  if (type.isIntersection()) return brandedSchema(compiler, type, place);
  if (type.isStringLiteral()) return { type: 'string', const: type.value };
  if (type.isNumberLiteral()) return { type: 'number', const: type.value };
  if (type.flags & TypeFlags.BooleanLiteral)
    return { type: 'boolean', const: compiler.checker.typeToString(type) === 'true' };
  if (type.flags & TypeFlags.BigIntLiteral) return bigIntLiteral(type, place);
  if (type.flags & TypeFlags.String) return { type: 'string' };
  if (type.flags & TypeFlags.Boolean) return { type: 'boolean' };
  if (type.flags & TypeFlags.BigInt) return { type: 'integer', 'x-bigint': true };
  if (type.flags & TypeFlags.Null) return { type: 'null' };
  // An enum that is no union has computed members, which are numbers.
  if (type.flags & TypeFlags.NumberLike && !type.isUnion()) return { type: 'number' };
  if (type.flags & (TypeFlags.TemplateLiteral | TypeFlags.StringMapping))
    return { type: 'string', pattern: patternOf(compiler, type, place) };
  return undefined;
}

/** The pattern for a type's values as text: in a template, or as the keys of an object. */
export function patternOf(compiler: Compiler, type: TS.Type, place: Place): string {
  return `^${textOf(compiler, type, place)}$`;
}

/** Whether it is `string`, or a brand of it. */
export function isAnyText(compiler: Compiler, type: TS.Type, place: Place): boolean {
  return textOf(compiler, type, place) === ANY_TEXT;
}

function brandedSchema(
  compiler: Compiler,
  type: TS.IntersectionType,
  place: Place,
): Schema | undefined {
  const parts = type.types.flatMap<Schema>((each) => scalarSchema(compiler, each, place) ?? []);
  return parts.length > 1 ? { type: parts[0]?.type, allOf: parts } : parts[0];
}

function bigIntLiteral(type: TS.Type, place: Place): Schema {
  const { negative, base10Value } = (type as TS.BigIntLiteralType).value;
  const value = Number(base10Value) * (negative ? -1 : 1);
  if (Number.isSafeInteger(value)) return { type: 'integer', 'x-bigint': true, const: value };
  throw new InexpressibleType(place, 'is a literal too large for a schema', 'Use `bigint`');
}

function textOf(compiler: Compiler, type: TS.Type, place: Place): string {
  const { TypeFlags } = compiler.ts;
  if (type.flags & (TypeFlags.String | TypeFlags.Any)) return ANY_TEXT;
  if (type.flags & TypeFlags.Number) return NUMBER_TEXT;
  if (type.flags & TypeFlags.BigInt) return String.raw`-?\d+`;
  if (type.flags & TypeFlags.TemplateLiteral)
    return templateText(compiler, type as TS.TemplateLiteralType, place);
  if (type.flags & TypeFlags.StringMapping) {
    const text = CASES.get(type.symbol.name);
    if (text && (type as TS.StringMappingType).type.flags & TypeFlags.String) return text;
  }
  if (type.isIntersection()) {
    const [only, ...others] = type.types.filter((each) => !(each.flags & TypeFlags.Object));
    if (only && others.length === 0) return textOf(compiler, only, place);
  }
  throw new InexpressibleType(
    place,
    `has \`${compiler.checker.typeToString(type)}\` as text, which no pattern describes`,
    'Use `string`',
  );
}

function templateText(compiler: Compiler, type: TS.TemplateLiteralType, place: Place): string {
  const texts = type.texts.map((text) => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&'));
  const holes = type.types.map((each) => textOf(compiler, each, place));
  const parts = holes.map((hole, index) => {
    const after = texts[index + 1] ?? '';
    if (hole !== ANY_TEXT || holes[index + 1] !== ANY_TEXT) return hole + after;
    // Stopping at the first separator accepts the same texts, and keeps the match linear.
    return after ? String.raw`(?:(?!${after})[\s\S])*${after}` : String.raw`[\s\S]`;
  });
  return `${texts[0]}${parts.join('')}`;
}
