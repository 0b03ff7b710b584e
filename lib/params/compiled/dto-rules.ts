import {
  getMetadataStorage,
  type ValidationArguments,
  type ValidatorConstraintInterface,
} from 'class-validator';
import type { RpcClass, RpcValidationOptions } from '../../protocol/method.js';
import { areKnownRules } from './validator-allow-list.js';
import type { Failure, Place } from './dto-failures.js';
import { rulesOf, staticTypeOf, type RuleMetadata } from '../dto/dto-metadata.js';
import { formatMessage } from '../dto/library-internals.js';
import { isStateless } from '../dto/validator-internals.js';

/** One rule, with the code that checks it. */
export interface Constraint {
  name: string;
  rule: RuleMetadata;
  validator: ValidatorConstraintInterface;
  /** Bound once: looking it up on ever-different validator classes is slow. */
  validate: ValidatorConstraintInterface['validate'];
  /** It has neither `each` nor `validateIf`. */
  isPlain: boolean;
}

/** The rules of one property, sorted by when they run. */
export interface PropertyRules {
  property: string;
  /** `@IsOptional()` and `@ValidateIf()`. */
  conditions: ((object: object, value: unknown) => unknown)[];
  /** `@IsDefined()`, which no `skip` option turns off. */
  presence: Constraint[];
  constraints: Constraint[];
  nested: RuleMetadata[];
  /** It has nothing but plain constraints, as most properties do. */
  isPlain: boolean;
}

/** The rules of one class. */
export interface ClassRules {
  type: RpcClass;
  name: string;
  known: Set<string>;
  properties: PropertyRules[];
  /** It has a rule that is not on the allow-list. */
  needsLibrary: boolean;
}

// class-validator's numeric rules refuse every bigint, so a declared one gets these instead.
const BIGINT_RULES: Record<string, (value: bigint, bound: number) => boolean> = {
  isInt: () => true,
  isNumber: () => true,
  isPositive: (value) => value > 0,
  isNegative: (value) => value < 0,
  min: (value, bound) => value >= bound,
  max: (value, bound) => value <= bound,
};

/** `@ArrayUnique()` calls `indexOf` for each item, and hides its identifier; on this array that is linear. */
class Indexed extends Array<unknown> {
  #positions: Map<unknown, number> | undefined;

  override indexOf(item: unknown): number {
    if (!this.#positions) {
      this.#positions = new Map();
      for (let at = this.length - 1; at >= 0; at--) this.#positions.set(this[at], at);
    }
    return Number.isNaN(item) ? -1 : (this.#positions.get(item) ?? -1);
  }
}

/** Looks up, once, all that class-validator would look up on every call. */
export function compileRules(type: RpcClass, options: RpcValidationOptions): ClassRules {
  const byProperty = rulesOf(type, options);
  const shared = { type, name: type.name, known: new Set(byProperty.keys()) };
  if (![...byProperty.values()].every(areKnownRules))
    return { ...shared, properties: [], needsLibrary: true };
  // class-validator goes by an object's order of keys, which puts numbers first.
  const inOrder = Object.entries(Object.fromEntries(byProperty));
  const properties = inOrder.map(([property, rules]): PropertyRules => {
    const isBigInt =
      (staticTypeOf(type, property) ??
        Reflect.getMetadata('design:type', type.prototype as object, property)) === BigInt;
    const ofType = (kind: string): RuleMetadata[] => rules.filter((rule) => rule.type === kind);
    const constraints = ofType('customValidation').flatMap((rule) => constraintsOf(rule, isBigInt));
    return {
      property,
      conditions: ofType('conditionalValidation').map(
        ({ constraints }) => constraints[0] as PropertyRules['conditions'][0],
      ),
      presence: ofType('isDefined').flatMap((rule) => constraintsOf(rule, false)),
      constraints,
      nested: ofType('nestedValidation'),
      isPlain:
        !options.stopAtFirstError &&
        rules.every(({ type }) => type === 'customValidation') &&
        constraints.every(({ isPlain }) => isPlain),
    };
  });
  return { ...shared, properties, needsLibrary: false };
}

/** The failure of a rule, with the message that class-validator gives it. */
export function failureOf(
  place: Place,
  {
    name,
    rule,
    validator,
  }: Pick<Constraint, 'name' | 'rule'> & { validator?: ValidatorConstraintInterface | undefined },
  args: ValidationArguments,
  { dismissDefaultMessages }: RpcValidationOptions,
): Failure {
  const hasDefault =
    !rule.message && !dismissDefaultMessages && typeof validator?.defaultMessage === 'function';
  const template = hasDefault ? validator.defaultMessage?.(args) : rule.message || '';
  const message = formatMessage(template, args);
  return { ...place, rule: name, message, value: args.value, context: rule.context };
}

/** The items that a rule with `each` checks, if the value has any. */
export function itemsOf(value: unknown): unknown[] | undefined {
  if (Array.isArray(value)) return value as unknown[];
  return value instanceof Set || value instanceof Map
    ? [...(value as Set<unknown>).values()]
    : undefined;
}

/** Asks the container on every use, as class-validator does: the next app brings its own. */
function fromContainer(source: {
  instance: ValidatorConstraintInterface;
}): ValidatorConstraintInterface {
  return {
    validate: (value, args) => source.instance.validate(value, args),
    defaultMessage: (args) => {
      const { instance } = source;
      return typeof instance.defaultMessage === 'function' ? instance.defaultMessage(args) : '';
    },
  };
}

/** The library's validator, or one with its message for a bigint or a long `@ArrayUnique()`. */
function validatorFor(
  rule: RuleMetadata,
  name: string,
  instance: ValidatorConstraintInterface,
  isBigInt: boolean,
): ValidatorConstraintInterface {
  const checking = (validate: Constraint['validate']): ValidatorConstraintInterface => ({
    validate,
    defaultMessage: (args) => instance.defaultMessage?.(args) ?? '',
  });
  const forBigInt = isBigInt && Object.hasOwn(BIGINT_RULES, name) ? BIGINT_RULES[name] : undefined;
  if (forBigInt) {
    return checking(
      (value) => typeof value === 'bigint' && forBigInt(value, rule.constraints?.[0] as number),
    );
  }
  if (name === 'arrayUnique' && rule.name === name && !rule.constraints) {
    return checking((value, args) => {
      const isLong = Array.isArray(value) && value.length > 100;
      return instance.validate(isLong ? Indexed.from(value) : value, args);
    });
  }
  return instance;
}

function constraintsOf(rule: RuleMetadata, isBigInt: boolean): Constraint[] {
  return getMetadataStorage()
    .getTargetValidatorConstraints(rule.constraintCls)
    .map((source) => {
      const { name } = source;
      const instance = isStateless(rule) ? source.instance : fromContainer(source);
      const validator = validatorFor(rule, name, instance, isBigInt);
      const isPlain = !rule.each && !rule.validateIf;
      return {
        name: name || rule.type,
        rule,
        validator,
        validate: validator.validate.bind(validator),
        isPlain,
      };
    });
}
