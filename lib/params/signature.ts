import {
  parseExpressionAt,
  tokenizer,
  tokTypes,
  type Expression,
  type FunctionExpression,
  type Pattern,
} from 'acorn';
import type { RpcClass } from '../protocol/method.js';

/** One parameter, as the compiled function spells it. */
export interface SourceParameter {
  /** `undefined` where it is destructured. */
  name: string | undefined;
  isRest: boolean;
  hasDefault: boolean;
  /** The default, where it is a plain literal. */
  literal?: string | number | boolean | bigint | undefined;
  /** The type of the default, where its spelling tells; a compiler records none for `b = 0`. */
  literalType?: RpcClass | undefined;
}

const OPTIONS = {
  ecmaVersion: 'latest',
  checkPrivateFields: false,
  allowSuperOutsideMethod: true,
  allowImportExportEverywhere: true,
} as const;
const LITERAL_TYPES: Record<string, RpcClass> = {
  string: String,
  number: Number,
  boolean: Boolean,
  bigint: BigInt,
};

/** The parameters of a method, or `undefined` where its source does not show them. */
export function readSignature(method: object): SourceParameter[] | undefined {
  const source = Function.prototype.toString.call(method);
  // Most lists are plain, and starting the parser for each would double the boot's work.
  const plain = /^[\w$ *]*\(([\w$\s,=]*)\)/
    .exec(source)?.[1]
    ?.split(',')
    .filter((part) => part.trim())
    .map(describePlain);
  if (plain?.every((parameter) => parameter !== undefined)) return plain;
  try {
    const list = parameterList(source);
    return (parseExpressionAt(`function ${list} {}`, 0, OPTIONS) as FunctionExpression).params.map(
      describe,
    );
  } catch {
    return undefined;
  }
}

/** Whether the function was written as a method, and so is no decorator's wrapper around one. */
export function isMethodSyntax(method: object): boolean {
  return !/^(async\s*)?(function\b|\()/.test(Function.prototype.toString.call(method));
}

// Only the list is parsed: the body may be long, and in syntax newer than the parser.
function parameterList(source: string): string {
  let start = -1;
  let depth = 0;
  for (const { type, start: at, end } of tokenizer(source, OPTIONS)) {
    if (type === tokTypes.parenL && depth === 0) start = at;
    if (type === tokTypes.parenL || type === tokTypes.bracketL) depth++;
    if (type === tokTypes.parenR || type === tokTypes.bracketR) depth--;
    if (start >= 0 && depth === 0) return source.slice(start, end);
  }
  throw new SyntaxError('no parameter list');
}

/** A bare name, or one whose default is digits. */
function describePlain(text: string): SourceParameter | undefined {
  const [, name, digits] = /^\s*([\w$]+)\s*(?:=\s*(0|[1-9]\d*)\s*)?$/.exec(text) ?? [];
  if (!name) return undefined;
  return digits === undefined
    ? { name, isRest: false, hasDefault: false }
    : { name, isRest: false, hasDefault: true, literal: Number(digits), literalType: Number };
}

function describe(node: Pattern): SourceParameter {
  if (node.type === 'RestElement') return { ...describe(node.argument), isRest: true };
  if (node.type !== 'AssignmentPattern') {
    return {
      name: node.type === 'Identifier' ? node.name : undefined,
      isRest: false,
      hasDefault: false,
    };
  }
  const literal = literalOf(node.right);
  return {
    ...describe(node.left),
    hasDefault: true,
    literal,
    literalType: typeOf(node.right),
  };
}

function typeOf(node: Expression): RpcClass | undefined {
  if (node.type === 'TemplateLiteral') return String;
  if (node.type !== 'BinaryExpression') return LITERAL_TYPES[typeof literalOf(node)];
  const sides = [typeOf(node.left as Expression), typeOf(node.right)];
  if (node.operator === '+')
    return sides.includes(String) ? String : sides[0] === sides[1] ? sides[0] : undefined;
  return ['-', '*', '/', '%', '**'].includes(node.operator) ? (sides[0] ?? sides[1]) : undefined;
}

function literalOf(node: Expression): SourceParameter['literal'] {
  if (node.type === 'UnaryExpression' && node.operator === '-') {
    const value = literalOf(node.argument);
    return typeof value === 'number' || typeof value === 'bigint' ? -value : undefined;
  }
  return node.type === 'Literal' && typeof node.value !== 'object' ? node.value : undefined;
}
