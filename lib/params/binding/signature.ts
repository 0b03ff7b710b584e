import {
  parseExpressionAt,
  tokenizer,
  tokTypes,
  type Expression,
  type FunctionExpression,
  type Pattern,
  type Super,
} from 'acorn';
import type { RpcClass } from '../../protocol/method.js';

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
const RESULT_TYPES = new Map<string, RpcClass>([
  ['String', String],
  ['Number', Number],
  ['Boolean', Boolean],
  ['BigInt', BigInt],
  ['parseInt', Number],
  ['parseFloat', Number],
  ['Date.now', Number],
]);
const NUMBER_CONSTANT = /^(Infinity|NaN|(Number|Math)\.[A-Z\d_]+)$/;
const COMPARISON = /^([=!]==?|[<>]=?|in|instanceof)$/;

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

/**
 * Whether a method may use a parameter as a string or a number: it does use it, and nothing in its
 * source treats it as an object. This is a guess from the text, fit only to spare a warning.
 */
export function mayBeScalar(method: object, parameter: SourceParameter | undefined): boolean {
  if (!parameter) return true;
  if (parameter.name === undefined || parameter.name === 'params' || parameter.isRest) return false;
  const source = Function.prototype.toString.call(method);
  const afterName = source.slice(source.indexOf('('));
  const name = parameter.name.replaceAll('$', '\\$');
  const uses = [
    ...afterName.matchAll(
      new RegExp(`(\\.{3}|\\}\\s*=\\s*|(?<![\\w$.]))${name}(?![\\w$])(?:\\??\\.([\\w$]+))?`, 'g'),
    ),
  ];
  const isObjectUse = ([, spreadOrDestructured, member]: RegExpMatchArray): boolean =>
    member === undefined
      ? Boolean(spreadOrDestructured)
      : !(member in String.prototype || member in Number.prototype || member in Array.prototype);
  // The first is its declaration.
  return uses.length > 1 && !uses.some(isObjectUse);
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
  switch (node.type) {
    // Coverage tools put a counter before each default and each branch: `(count++, 10)`.
    case 'SequenceExpression':
      return typeOf(node.expressions.at(-1) as Expression);
    case 'TemplateLiteral':
      return String;
    case 'UnaryExpression':
      if (node.operator === '!') return Boolean;
      if (node.operator === '+') return Number;
      return ['-', '~'].includes(node.operator) ? numericType(node.argument) : undefined;
    case 'BinaryExpression':
      return typeOfOperation(node.operator, node.left as Expression, node.right);
    case 'ConditionalExpression':
      return commonType(node.consequent, node.alternate);
    case 'LogicalExpression':
      return commonType(node.left, node.right);
    case 'NewExpression':
      return nameOf(node.callee) === 'Date' ? Date : undefined;
    case 'CallExpression':
      return RESULT_TYPES.get(nameOf(node.callee));
    case 'Identifier':
    case 'MemberExpression':
      return NUMBER_CONSTANT.test(nameOf(node)) ? Number : undefined;
    default:
      return LITERAL_TYPES[typeof literalOf(node)];
  }
}

function typeOfOperation(
  operator: string,
  left: Expression,
  right: Expression,
): RpcClass | undefined {
  if (COMPARISON.test(operator)) return Boolean;
  if (operator !== '+') return numericType(left) ?? numericType(right);
  return typeOf(left) === String || typeOf(right) === String ? String : commonType(left, right);
}

function numericType(node: Expression): RpcClass | undefined {
  const type = typeOf(node);
  return type === Number || type === BigInt ? type : undefined;
}

function commonType(one: Expression, other: Expression): RpcClass | undefined {
  const type = typeOf(one);
  return type === typeOf(other) ? type : undefined;
}

/** `Date` or `Date.now`; empty for what is no such name. */
function nameOf(node: Expression | Super): string {
  if (node.type === 'Identifier') return node.name;
  if (node.type !== 'MemberExpression' || node.computed) return '';
  return `${nameOf(node.object)}.${nameOf(node.property as Expression)}`;
}

function literalOf(node: Expression): SourceParameter['literal'] {
  switch (node.type) {
    case 'SequenceExpression':
      return literalOf(node.expressions.at(-1) as Expression);
    case 'Literal':
      return typeof node.value === 'object' ? undefined : node.value;
    case 'TemplateLiteral':
      return node.expressions.length === 0 ? (node.quasis[0]?.value.cooked ?? '') : undefined;
    case 'UnaryExpression': {
      const value = literalOf(node.argument);
      if (typeof value !== 'number' && typeof value !== 'bigint') return undefined;
      // Minifiers write `true` as `!0`.
      if (node.operator === '!') return !value;
      return node.operator === '-' ? -value : undefined;
    }
    default:
      return undefined;
  }
}
