import { isThenable } from '../../support/maybe-async.js';
import type { Check } from '../check.js';
import { checkObject, couldBeDto } from '../dto/dto-objects.js';
import { hasIndexKey, keepSparse } from '../large/index-keys.js';
import { REFUSED, type Problems } from '../problems.js';
import { pathOf, ruleOf, type Rule, type UnknownProperties } from './rule.js';

type Members = Record<string, unknown>;
type Key = string | number;

/** One property of an object type. */
export interface Property {
  name: string;
  required: boolean;
  rule: Rule;
}

const DROPPED = Symbol('dropped');

/** An object or an array under check. It is copied only once a member has changed. */
class Draft {
  #copy: Members | undefined = undefined;
  #isRefused = false;
  #pending: Promise<void> | undefined = undefined;
  readonly #waiting: Parameters<Draft['visit']>[] = [];

  constructor(
    private readonly source: object,
    private readonly problems: Problems,
  ) {}

  /** Checks a member. After one whose DTO answers later, the others wait their turn. */
  visit(key: Key, member: unknown, path: string, check: Check): void {
    if (this.#pending) {
      this.#waiting.push([key, member, path, check]);
      return;
    }
    const outcome = check(member, path, this.problems);
    if (isThenable(outcome)) this.#pending = this.#finishLater(key, member, outcome);
    else this.#settle(key, member, outcome);
  }

  /** Whether a member's DTO answers later. */
  get isWaiting(): boolean {
    return this.#pending !== undefined;
  }

  /** Checks the items from an index on, one after the other, with no queue as long as the array. */
  async finishItems(from: number, path: string, ruleAt: (index: number) => Rule): Promise<unknown> {
    await this.#pending;
    const items = this.source as unknown[];
    for (let index = from; index < items.length && !this.problems.isFull; index++) {
      const item = items[index];
      this.#settle(
        index,
        item,
        await ruleAt(index).check(item, `${path}[${index}]`, this.problems),
      );
    }
    return this.#verdict();
  }

  result(): unknown {
    return this.#pending ? this.#pending.then(() => this.#verdict()) : this.#verdict();
  }

  async #finishLater(first: Key, sent: unknown, outcome: unknown): Promise<void> {
    this.#settle(first, sent, await outcome);
    for (const [key, member, path, check] of this.#waiting) {
      if (this.problems.isFull) return;
      this.#settle(key, member, await check(member, path, this.problems));
    }
  }

  #settle(key: Key, member: unknown, outcome: unknown): void {
    if (outcome === REFUSED) this.#isRefused = true;
    if (outcome === member || this.#isRefused) return;
    this.#copy ??= copyOf(this.source) as Members;
    if (outcome === DROPPED) delete this.#copy[key];
    else this.#copy[key] = outcome;
  }

  #verdict(): unknown {
    return this.#isRefused || this.problems.isFull ? REFUSED : (this.#copy ?? this.source);
  }
}

function copyOf(source: object): object {
  if (Array.isArray(source)) return source.slice() as unknown[];
  const copy = { ...source };
  if (hasIndexKey(source)) keepSparse(copy);
  return copy;
}

const refuseMissing: Check = (_, path, problems) =>
  problems.add(path, 'isDefined', `${path} is required`);

const drop: Check = () => DROPPED;

/** The rule of an object. `indexed` finds that of a key which its index signatures cover. */
export function objectRule(
  properties: readonly Property[],
  indexed: (key: string) => Rule | undefined,
  unknown: UnknownProperties,
): Rule {
  const names = new Set(properties.map(({ name }) => name));
  const checkOf = (key: string, member: unknown): Check | undefined => {
    // Code that merges the object would take this key for a prototype.
    const isPlainKey = key !== '__proto__';
    const others = isPlainKey ? indexed(key) : undefined;
    if (others) return others.passes(member) ? undefined : others.check;
    if (unknown === 'keep' && isPlainKey) return undefined;
    if (unknown !== 'refuse') return drop;
    return (_, path, problems) =>
      problems.add(path, 'whitelistValidation', `property ${key} should not exist`);
  };
  return ruleOf((value, path, problems) => {
    if (!couldBeDto(value)) return checkObject(value, path, problems);
    let draft: Draft | undefined;
    for (const key in value) {
      const check = names.has(key) ? undefined : checkOf(key, value[key]);
      if (!check) continue;
      if (problems.isFull) break;
      draft ??= new Draft(value, problems);
      draft.visit(key, value[key], pathOf(path, key), check);
    }
    for (const { name, required, rule } of properties) {
      const found = value[name];
      // What every object inherits, such as `constructor`, was not sent.
      const member = typeof found === 'function' || name === '__proto__' ? undefined : found;
      if (member === undefined ? !required : rule.passes(member)) continue;
      if (problems.isFull) break;
      draft ??= new Draft(value, problems);
      const check = member === undefined ? refuseMissing : rule.check;
      draft.visit(name, member, pathOf(path, name), check);
    }
    if (draft) return draft.result();
    return problems.isFull ? REFUSED : value;
  });
}

/** The rule of an array, or of a tuple, whose `first` items have rules of their own. */
export function arrayRule(first: readonly Rule[], rest: Rule, min: number, max: number): Rule {
  const ruleAt = (index: number): Rule => (index < first.length ? (first[index] as Rule) : rest);
  return ruleOf((value, path, problems) => {
    const subject = path || 'params';
    if (!Array.isArray(value)) return problems.add(path, 'isArray', `${subject} must be an array`);
    if (value.length < min)
      return problems.add(path, 'arrayMinSize', `${subject} must contain at least ${min} elements`);
    if (value.length > max) {
      const message = `${subject} must contain no more than ${max} elements`;
      return problems.add(path, 'arrayMaxSize', message);
    }
    let draft: Draft | undefined;
    for (let index = 0; index < value.length; index++) {
      const rule = ruleAt(index);
      const item: unknown = value[index];
      if (rule.passes(item)) continue;
      if (problems.isFull) break;
      draft ??= new Draft(value, problems);
      draft.visit(index, item, `${path}[${index}]`, rule.check);
      if (draft.isWaiting) return draft.finishItems(index + 1, path, ruleAt);
    }
    if (draft) return draft.result();
    return problems.isFull ? REFUSED : value;
  });
}
