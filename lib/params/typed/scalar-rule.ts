import { enumCheck } from '../binding/recorded-type.js';
import { inSequence, type Check } from '../check.js';
import { checkBigInt, checkDate, PRIMITIVE_CHECKS, refuseBigInt } from '../primitives.js';
import { ruleOf, type Rule } from './rule.js';
import { valuesOf, type TypeNode } from './typed-schema.js';

const ANYTHING: Rule = { passes: () => true, check: (value) => value };

const RULES = new Map<unknown, Rule>([
  [undefined, ANYTHING],
  ['string', primitiveRule(String, (value) => typeof value === 'string')],
  ['number', primitiveRule(Number, Number.isFinite)],
  ['boolean', primitiveRule(Boolean, (value) => typeof value === 'boolean')],
  ['null', testRule((value) => value === null, 'equals', 'must be null')],
  ['integer', integerRule()],
]);

/** The rule of a type that is no object, array or union. */
export function scalarRule(node: TypeNode): Rule {
  if (Array.isArray(node.allOf)) {
    const parts = (node.allOf as TypeNode[]).map(scalarRule);
    return ruleOf(inSequence(parts.map(({ check }) => check)));
  }
  const values = valuesOf(node);
  if (node['x-date']) return ruleOf(checkDate);
  if (node['x-bigint']) {
    const listed = values && literalRule(values.map((value) => BigInt(value as string)));
    return ruleOf(inSequence([checkBigInt, listed?.check]));
  }
  if (values) return literalRule(values);
  const rule = RULES.get(node.type);
  if (!rule) throw new Error(`the type ${JSON.stringify(node.type)} is unknown.`);
  if (typeof node.pattern !== 'string') return rule;
  const pattern = new RegExp(node.pattern, 'u');
  const passes = (value: unknown): boolean => typeof value === 'string' && pattern.test(value);
  const matches = testRule(passes, 'matches', `must match ${node.pattern}`);
  return { passes, check: inSequence([rule.check, matches.check]) };
}

/** The rule that takes these values, and no others. */
export function literalRule(values: readonly unknown[]): Rule {
  const allowed = new Set(values);
  const refuse = enumCheck(values.map(String));
  return {
    passes: (value) => allowed.has(value),
    // `undefined` is no enum's value, so this always refuses.
    check: (value, path, problems) =>
      allowed.has(value) ? value : refuse(undefined, path, problems),
  };
}

function primitiveRule(type: unknown, passes: Rule['passes']): Rule {
  return { passes, check: PRIMITIVE_CHECKS.get(type) as Check };
}

function integerRule(): Rule {
  const { passes, check } = testRule(Number.isInteger, 'isInt', 'must be an integer');
  return { passes, check: inSequence([refuseBigInt, check]) };
}

function testRule(passes: Rule['passes'], name: string, demand: string): Rule {
  return {
    passes,
    check: (value, path, problems) =>
      passes(value) ? value : problems.add(path, name, `${path || 'params'} ${demand}`),
  };
}
