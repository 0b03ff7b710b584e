// Some of class-validator's own rules throw on some values, as `@IsEmail()` on half a surrogate
// pair. That is the caller's mistake. A custom validator that throws is the app's.
import { getMetadataStorage } from 'class-validator';
import type { RpcClass, RpcValidationOptions } from '../../protocol/method.js';
import { below, ROOT, type Failure, type Place } from './dto-failures.js';
import { rulesOf, type RuleMetadata } from '../dto/dto-metadata.js';
import { failureOf, itemsOf } from './dto-rules.js';
import { ruleFunctionOf } from '../dto/validator-internals.js';

// A rule that throws on one of these has a wrong argument, such as an unknown locale.
const ORDINARY_VALUES = ['a', 1, new Date(0)];

/** Whether the library's own rule of that name throws the same on this value, but not on any. */
export function threwOnValue(rule: RuleMetadata, value: unknown, thrown: unknown): boolean {
  const check = ruleFunctionOf(rule.name);
  if (!check) return false;
  const throwsAlike = (item: unknown): boolean => {
    try {
      check(item, ...((rule.constraints as unknown[] | undefined) ?? []));
      return false;
    } catch (again) {
      return (again as Error | undefined)?.message === (thrown as Error | undefined)?.message;
    }
  };
  const items = (rule.each ? itemsOf(value) : undefined) ?? [value];
  return items.some(throwsAlike) && !ORDINARY_VALUES.some(throwsAlike);
}

/** The library's own rule that made `validate` throw, if one did. It runs no custom validator. */
export function findThrowingRule(
  dto: unknown,
  options: RpcValidationOptions,
  thrown: unknown,
  start: Place = ROOT,
): Failure | undefined {
  const seen = new Set<unknown>();
  const search = (object: unknown, above: Place): Failure | undefined => {
    if (typeof object !== 'object' || !object?.constructor || seen.has(object)) return undefined;
    seen.add(object);
    const items = itemsOf(object);
    if (items) {
      for (const [key, item] of (object instanceof Map ? object : items).entries()) {
        const found = search(item, below(above, object, key as string | number));
        if (found) return found;
      }
      return undefined;
    }
    for (const [property, rules] of rulesOf(object.constructor as RpcClass, options)) {
      const value = (object as Record<string, unknown>)[property];
      const place = below(above, object, property);
      const rule = rules.find((each) => threwOnValue(each, value, thrown));
      if (rule) {
        const [known] = getMetadataStorage().getTargetValidatorConstraints(rule.constraintCls);
        const constraint = { name: known?.name || rule.type, rule, validator: known?.instance };
        const { constraints } = rule;
        const args = { targetName: object.constructor.name, property, object, value, constraints };
        return failureOf(place, constraint, args, options);
      }
      const found = rules.some(({ type }) => type === 'nestedValidation') && search(value, place);
      if (found) return found;
    }
    return undefined;
  };
  return search(dto, start);
}
