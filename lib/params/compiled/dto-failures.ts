// Broken rules as a flat list, and the ways between that list and class-validator's tree of errors.
import { ValidationError, type ValidatorOptions } from 'class-validator';
import type { RpcClass } from '../../protocol/method.js';
import { transformerStorage } from '../dto/library-internals.js';
import { MAX_VIOLATIONS } from '../problems.js';

/** The way from a DTO down to a value. */
export interface Place {
  keys: (string | number)[];
  /** For each key, the object or collection that has it. */
  holders: unknown[];
}

/** One broken rule. */
export interface Failure extends Place {
  rule: string;
  message: string | undefined;
  value: unknown;
  context?: unknown;
  /** Its turn among the verdicts that came later, from 1. */
  turn?: number;
}

/** What class-validator itself found in the object at a place. */
export interface Delegated extends Place {
  errors: ValidationError[];
  value: object;
}

/** What a validation finds. */
export type Finding = Failure | Delegated;

/** The place of a DTO itself. */
export const ROOT: Place = { keys: [], holders: [] };

/** The place of a member of the value at a place. */
export function below({ keys, holders }: Place, holder: unknown, key: string | number): Place {
  return { keys: [...keys, key], holders: [...holders, holder] };
}

/** The keys under the names that the caller sends, where `@Expose({ name })` gives others. */
export function wireKeys({ keys, holders }: Place): Place['keys'] {
  return keys.map((key, at) => {
    const type: unknown = (holders[at] as object | undefined)?.constructor;
    if (typeof key === 'number' || typeof type !== 'function') return key;
    const options = transformerStorage.findExposeMetadata(type as RpcClass, key)?.options;
    return (!options?.toPlainOnly && options?.name) || key;
  });
}

/** The broken rules among findings, up to the cap. */
export function toFailures(findings: Finding[]): Failure[] {
  const failures: Failure[] = [];
  for (const finding of findings) {
    if ('errors' in finding) flatten(finding.errors, finding, finding.value, failures);
    else failures.push(finding);
  }
  return failures;
}

// The errors' own `target` and `value` are often left out, so this follows the validated object.
function flatten(errors: ValidationError[], above: Place, object: unknown, into: Failure[]): void {
  for (const { property, constraints = {}, children = [], target } of errors) {
    if (into.length >= MAX_VIOLATIONS) return;
    const isIndex = above.keys.length > 0 && /^\d+$/.test(property);
    const place = property
      ? below(above, target ?? object, isIndex ? Number(property) : property)
      : above;
    const value = memberOf(object, property);
    for (const [rule, message] of Object.entries(constraints))
      into.push({ ...place, rule, message, value });
    flatten(children, place, value, into);
  }
}

function memberOf(holder: unknown, key: string): unknown {
  if (holder instanceof Map) return holder.get(key);
  const members: unknown = holder instanceof Set ? [...holder] : holder;
  return (members as Record<string, unknown> | undefined)?.[key];
}

/** The tree that class-validator gives for these findings. */
export function toErrors(findings: Finding[], options: ValidatorOptions): ValidationError[] {
  const root = newError(undefined, undefined, undefined);
  const failed: [ValidationError, Failure][] = [];
  for (const finding of findings) {
    const node = nodeAt(root, finding);
    if ('errors' in finding) {
      node.children = finding.errors;
    } else if (finding.rule === 'unknownValue') {
      const child = newError(finding.value, undefined, undefined);
      node.children?.push(child);
      failed.push([child, finding]);
    } else {
      if (finding.rule === 'whitelistValidation') node.children = undefined;
      failed.push([node, finding]);
    }
  }
  failed.sort(([, a], [, b]) => (a.turn ?? 0) - (b.turn ?? 0));
  for (const [node, { rule, message, context, turn }] of failed) {
    node.constraints = { ...node.constraints, [rule]: message as string };
    if (context && (message || turn))
      node.contexts = { ...node.contexts, [rule]: Object.assign({}, context) };
  }
  return conceal(root.children, options.validationError ?? {});
}

function nodeAt(root: ValidationError, { keys, holders, value }: Finding): ValidationError {
  return keys.reduce(({ children = [] }, key, at) => {
    const known = children.find((child) => child.property === String(key));
    if (known) return known;
    const child = newError(holders[at], at + 1 < keys.length ? holders[at + 1] : value, `${key}`);
    children.push(child);
    return child;
  }, root);
}

function newError(target: unknown, value: unknown, property: string | undefined): ValidationError {
  return Object.assign(new ValidationError(), { target, value, property, children: [] });
}

function conceal(
  errors: ValidationError[] = [],
  shown: { target?: boolean; value?: boolean },
): ValidationError[] {
  for (const error of errors) {
    if (shown.target === false) delete error.target;
    // The error of an unknown value has no value to hide, and keeps the key.
    if (shown.value === false && error.property !== undefined) delete error.value;
    conceal(error.children, shown);
  }
  return errors;
}
