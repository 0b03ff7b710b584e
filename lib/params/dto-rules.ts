import { getMetadataStorage, type ValidatorConstraintInterface } from 'class-validator';
import type { RpcClass, RpcValidationOptions } from '../protocol/method.js';
import { rulesOf, staticTypeOf, type RuleMetadata } from './dto-metadata.js';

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
  const properties = [...byProperty].map(([property, rules]): PropertyRules => {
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
  return { type, name: type.name, known: new Set(byProperty.keys()), properties };
}

function constraintsOf(rule: RuleMetadata, isBigInt: boolean): Constraint[] {
  return getMetadataStorage()
    .getTargetValidatorConstraints(rule.constraintCls)
    .map(({ name, instance }) => {
      const forBigInt =
        isBigInt && Object.hasOwn(BIGINT_RULES, name) ? BIGINT_RULES[name] : undefined;
      const checking = (validate: Constraint['validate']): ValidatorConstraintInterface => ({
        validate,
        defaultMessage: (args) => instance.defaultMessage?.(args) ?? '',
      });
      const validator = forBigInt
        ? checking(
            (value) =>
              typeof value === 'bigint' && forBigInt(value, rule.constraints?.[0] as number),
          )
        : name === 'arrayUnique' && rule.name === name && !rule.constraints
          ? checking((value, args) =>
              instance.validate(
                Array.isArray(value) && value.length > 100 ? Indexed.from(value) : value,
                args,
              ),
            )
          : instance;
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
