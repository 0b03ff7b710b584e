import { andThen, isThenable } from '../../support/maybe-async.js';
import type { Check } from '../check.js';
import { couldBeDto } from '../dto/dto-objects.js';
import { Problems, REFUSED } from '../problems.js';
import { pathOf, type Rule } from './rule.js';
import { literalRule } from './scalar-rule.js';
import { kindOf } from './typed-schema.js';

/** One member of a union, with what tells it from the others at a glance. */
export interface Branch {
  rule: Rule;
  /** `undefined` if it takes any. */
  kinds: string[] | undefined;
  /** Set for literals. */
  values: unknown[] | undefined;
  /** The properties of an object. */
  names: Set<string>;
  /** Its required properties that have literal types. */
  tags: Map<string, unknown[]>;
}

interface Attempt {
  outcome: unknown;
  trial: Trial;
}

/** The rules by which a DTO says that it is the wrong member of a union. */
const TAG_RULES = ['equals', 'isIn', 'isEnum'];

/** Takes the first violation of a branch that is only being tried. */
class Trial extends Problems {
  /** A union inside it had to try branches too. Only such an attempt is worth its memory. */
  hasNested = false;

  /** `attempts` spares nested unions from trying one value again, which would take exponential time. */
  constructor(readonly attempts: Map<Branch, Map<unknown, Attempt>>) {
    super();
  }

  override get isFull(): boolean {
    return this.violations !== undefined;
  }
}

/** The rule of a union. A value that only one branch could take gets that branch's violations. */
export function unionRule(branches: readonly Branch[]): Rule {
  const passes = (value: unknown): boolean => branches.some(({ rule }) => rule.passes(value));
  const refuse = refusalOf(branches);
  const objects = branches.filter(({ kinds }) => kinds?.includes('object'));
  const tag = tagOf(objects);
  const tags = literalRule([...new Set(objects.flatMap((each) => each.tags.get(tag ?? '') ?? []))]);

  const check: Check = (value, path, problems) => {
    if (passes(value)) return value;
    // Some codecs carry a Date as such.
    const kind = value instanceof Date ? 'string' : kindOf(value);
    let candidates = branches.filter(({ kinds }) => kinds?.includes(kind) ?? true);
    if (candidates.length > 1 && couldBeDto(value)) {
      if (tag !== undefined) {
        candidates = objects.filter((each) => each.tags.get(tag)?.includes(value[tag]));
        if (candidates.length === 0) return tags.check(value[tag], pathOf(path, tag), problems);
      }
      if (candidates.length > 1) candidates = likeliestFirst(candidates, value);
    }
    const [first, second] = candidates;
    if (!first || candidates.every(({ values }) => values)) return refuse(value, path, problems);
    if (!second) return first.rule.check(value, path, problems);
    return tryEach(candidates, value, path, problems);
  };
  return { passes, check };
}

/** The property whose literal type tells the objects of a union apart. */
function tagOf(objects: readonly Branch[]): string | undefined {
  const shared = [...(objects[0]?.tags.keys() ?? [])].filter((name) =>
    objects.every(({ tags }) => tags.has(name)),
  );
  const variety = (name: string): number =>
    new Set(objects.map(({ tags }) => String(tags.get(name)))).size;
  return shared.sort((a, b) => variety(b) - variety(a))[0];
}

// A branch that lacks a property may accept the value all the same, and would drop that property.
function likeliestFirst(branches: Branch[], value: Record<string, unknown>): Branch[] {
  const scoreOf = ({ names, tags }: Branch): number => {
    if ([...tags].some(([name, values]) => !values.includes(value[name]))) return -1;
    return [...names].filter((name) => Object.hasOwn(value, name)).length;
  };
  return branches
    .map((branch) => ({ branch, score: scoreOf(branch) }))
    .sort((a, b) => b.score - a.score)
    .map(({ branch }) => branch);
}

function tryEach(branches: Branch[], value: unknown, path: string, problems: Problems): unknown {
  const attempts: Trial['attempts'] =
    problems instanceof Trial ? problems.attempts : new Map<Branch, Map<unknown, Attempt>>();
  if (problems instanceof Trial) problems.hasNested = true;
  const failed: Trial[] = [];
  const tryNext = (): unknown => {
    const branch = branches[failed.length];
    if (!branch) return report(failed, problems);
    const { outcome, trial } = attempt(branch, value, path, attempts);
    return andThen(outcome, (arrived) => {
      if (arrived !== REFUSED) return arrived;
      failed.push(trial);
      return tryNext();
    });
  };
  return tryNext();
}

function attempt(
  branch: Branch,
  value: unknown,
  path: string,
  attempts: Trial['attempts'],
): Attempt {
  const known = attempts.get(branch)?.get(value);
  if (known) return known;
  const trial = new Trial(attempts);
  const made = { outcome: branch.rule.check(value, path, trial), trial };
  if (typeof value === 'object' && (trial.hasNested || isThenable(made.outcome)))
    attempts.set(branch, (attempts.get(branch) ?? new Map<unknown, Attempt>()).set(value, made));
  return made;
}

function report(failed: Trial[], problems: Problems): unknown {
  const isMeant = ({ violations }: Trial): boolean =>
    !TAG_RULES.includes(violations?.[0]?.rule ?? '');
  const meant = failed.find(isMeant) ?? failed[0];
  problems.exception ??= meant?.exception;
  for (const { path, rule, message } of meant?.violations ?? []) problems.add(path, rule, message);
  return REFUSED;
}

/** Refuses a value that is like none of the branches. */
function refusalOf(branches: readonly Branch[]): Check {
  const present = branches.filter(({ kinds }) => String(kinds) !== 'null');
  const [first, second] = present;
  // The rule of a type that contains itself is not filled in yet.
  if (first && !second) return (value, path, problems) => first.rule.check(value, path, problems);
  if (first && present.every(({ values }) => values))
    return literalRule(present.flatMap(({ values }) => values ?? [])).check;
  const choices = branches.flatMap(({ values, kinds }) => values?.map(quote) ?? kinds ?? []);
  const demand = first ? `must be one of: ${[...new Set(choices)].join(', ')}` : 'is not allowed';
  return (_, path, problems) => problems.add(path, 'isUnion', `${path || 'params'} ${demand}`);
}

function quote(value: unknown): string {
  return JSON.stringify(value);
}
