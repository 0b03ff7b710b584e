import type { ValidationArguments } from 'class-validator';
import type { RpcClass, RpcValidationOptions } from '../protocol/method.js';
import { isThenable, type MaybeAsync } from '../support/maybe-async.js';
import type { RuleMetadata } from './dto-metadata.js';
import { compileRules, type ClassRules, type Constraint, type PropertyRules } from './dto-rules.js';
import { formatMessage } from './library-internals.js';
import { MAX_VIOLATIONS } from './problems.js';

/** One broken rule. */
export interface Failure {
  keys: (string | number)[];
  rule: string;
  message: string;
  target: object;
  value: unknown;
  context?: unknown;
}

/** The state of one validation. */
class Run {
  /** The way down to the object in hand. */
  readonly keys: (string | number)[] = [];
  /** In the order of the rules; a promise where a validator is still at work. */
  readonly outcomes: MaybeAsync<Failure | undefined>[] = [];
  failures = 0;

  get isFull(): boolean {
    return this.failures >= MAX_VIOLATIONS;
  }

  fail(failure: Failure): void {
    this.outcomes.push(failure);
    this.failures++;
  }
}

/**
 * Runs class-validator's own validators in class-validator's order, each once. Unlike its
 * executor, it looks nothing up per call, makes nothing for a valid value, and stops at a cap.
 */
export class DtoValidator {
  readonly #classes = new Map<unknown, ClassRules>();
  #last: ClassRules | undefined;
  readonly #whitelists: boolean;
  readonly #skipsNull: boolean;
  readonly #skipsUndefined: boolean;

  constructor(
    private readonly options: RpcValidationOptions,
    /** class-validator refuses a field without rules even where only the class has declared it. */
    private readonly refusesUnsetFields: boolean,
  ) {
    this.#whitelists = Boolean(options.whitelist);
    this.#skipsNull = Boolean(options.skipNullProperties || options.skipMissingProperties);
    this.#skipsUndefined = Boolean(
      options.skipUndefinedProperties || options.skipMissingProperties,
    );
  }

  /** The broken rules. With `whitelist` alone, unknown properties are deleted. */
  validate(instance: object): MaybeAsync<Failure[]> {
    const run = new Run();
    this.#object(instance as Record<string, unknown>, run);
    if (run.outcomes.length === run.failures) return run.outcomes as Failure[];
    // eslint-disable-next-line @typescript-eslint/await-thenable -- only some are promises
    return Promise.all(run.outcomes).then((all) =>
      all.filter((failure) => failure !== undefined).slice(0, MAX_VIOLATIONS),
    );
  }

  #rulesOf(type: RpcClass): ClassRules {
    // The items of an array are usually of one class.
    if (this.#last?.type === type) return this.#last;
    let rules = this.#classes.get(type);
    // Not at boot: `useContainer` may hand out the validators later than that.
    if (!rules) this.#classes.set(type, (rules = compileRules(type, this.options)));
    return (this.#last = rules);
  }

  #object(object: Record<string, unknown>, run: Run): void {
    const rules = this.#rulesOf(object.constructor as RpcClass);
    const { name: targetName, properties } = rules;
    if (properties.length === 0 && this.options.forbidUnknownValues) {
      const message = 'an unknown value was passed to the validate function';
      return run.fail({
        keys: [...run.keys],
        rule: 'unknownValue',
        message,
        target: object,
        value: undefined,
      });
    }
    if (this.#whitelists && !hasJustItsKeys(object, properties))
      this.#whitelist(object, rules, run);
    for (let index = 0; index < properties.length && !run.isFull; index++) {
      const own = properties[index] as PropertyRules;
      const { property, constraints } = own;
      const value = object[property];
      if (!own.isPlain || value === undefined || value === null) {
        this.#property(object, targetName, own, value, run);
        continue;
      }
      for (let at = 0; at < constraints.length; at++) {
        const constraint = constraints[at] as Constraint;
        const args = {
          targetName,
          property,
          object,
          value,
          constraints: constraint.rule.constraints,
        };
        const verdict = constraint.validate(value, args);
        if (verdict !== true) this.#record(verdict, constraint, args, run);
      }
    }
  }

  #whitelist(object: Record<string, unknown>, { known }: ClassRules, run: Run): void {
    for (const key of Object.keys(object)) {
      if (known.has(key)) continue;
      if (run.isFull) return;
      if (
        this.options.forbidNonWhitelisted &&
        (this.refusesUnsetFields || object[key] !== undefined)
      ) {
        const message = `property ${key} should not exist`;
        run.fail({
          keys: [...run.keys, key],
          rule: 'whitelistValidation',
          message,
          target: object,
          value: object[key],
        });
      } else {
        Reflect.deleteProperty(object, key);
      }
    }
  }

  #property(
    object: object,
    targetName: string,
    rules: PropertyRules,
    value: unknown,
    run: Run,
  ): void {
    const { property } = rules;
    let applies = true;
    for (const condition of rules.conditions) if (!condition(object, value)) applies = false;
    if (!applies) return;

    const before = run.failures;
    for (const constraint of rules.presence)
      this.#check(constraint, object, targetName, value, run);
    if (this.#isSkipped(value)) return;
    for (const constraint of rules.constraints) {
      if (this.options.stopAtFirstError && run.failures > before) return;
      this.#check(constraint, object, targetName, value, run);
    }
    for (const rule of rules.nested) {
      if (this.options.stopAtFirstError && run.failures > before) return;
      this.#nested(rule, object, property, value, run);
    }
  }

  #isSkipped(value: unknown): boolean {
    return value === undefined ? this.#skipsUndefined : value === null && this.#skipsNull;
  }

  #check(
    constraint: Constraint,
    object: object,
    targetName: string,
    value: unknown,
    run: Run,
  ): void {
    const { rule, validator } = constraint;
    if (rule.validateIf && !rule.validateIf(object, value)) return;
    const args = {
      targetName,
      property: rule.propertyName,
      object,
      value,
      constraints: rule.constraints,
    };
    const items = rule.each ? itemsOf(value) : undefined;
    const verdict = items
      ? allOf(items.map((item) => validator.validate(item, args)))
      : validator.validate(value, args);
    if (verdict !== true) this.#record(verdict, constraint, args, run);
  }

  #record(
    verdict: MaybeAsync<boolean>,
    constraint: Constraint,
    args: ValidationArguments,
    run: Run,
  ): void {
    const keys = [...run.keys, args.property];
    if (isThenable(verdict)) {
      const outcome = Promise.resolve(verdict).then((isValid) =>
        isValid ? undefined : this.#failure(keys, constraint, args),
      );
      // A later validator may throw before anything waits for this one.
      outcome.catch(() => undefined);
      run.outcomes.push(outcome);
    } else if (!verdict) {
      run.fail(this.#failure(keys, constraint, args));
    }
  }

  #nested(
    rule: RuleMetadata,
    object: object,
    key: string | number,
    value: unknown,
    run: Run,
  ): void {
    if (value === undefined || this.#isSkipped(value)) return;
    run.keys.push(key);
    if (Array.isArray(value)) {
      for (let index = 0; index < value.length && !run.isFull; index++)
        this.#nested(rule, value, index, value[index], run);
    } else if (
      typeof value === 'object' &&
      value !== null &&
      !(Symbol.iterator in value && itemsOf(value))
    ) {
      this.#object(value as Record<string, unknown>, run);
    } else if (value instanceof Set || value instanceof Map) {
      for (const [index, item] of (value instanceof Set ? [...value] : value).entries()) {
        if (!run.isFull) this.#nested(rule, value, index as string | number, item, run);
      }
    } else {
      const args = {
        targetName: object.constructor.name,
        property: rule.propertyName,
        object,
        value,
        constraints: rule.constraints,
      };
      run.fail(this.#failure([...run.keys], { name: rule.type, rule }, args));
    }
    run.keys.pop();
  }

  #failure(
    keys: Failure['keys'],
    { name, rule, validator }: Pick<Constraint, 'name' | 'rule'> & Partial<Constraint>,
    args: ValidationArguments,
  ): Failure {
    const template =
      rule.message ||
      (this.options.dismissDefaultMessages ? '' : validator?.defaultMessage?.(args));
    const message = formatMessage(template ?? '', args) ?? '';
    return {
      keys,
      rule: name,
      message,
      target: args.object,
      value: args.value,
      context: rule.context,
    };
  }
}

/** Whether the object's keys are its first properties, in order, which needs no look-up to tell. */
function hasJustItsKeys(object: object, properties: PropertyRules[]): boolean {
  let index = 0;
  for (const key in object) if (key !== properties[index++]?.property) return false;
  return true;
}

function itemsOf(value: unknown): unknown[] | undefined {
  if (Array.isArray(value)) return value as unknown[];
  return value instanceof Set || value instanceof Map
    ? [...(value as Set<unknown>).values()]
    : undefined;
}

function allOf(verdicts: MaybeAsync<boolean>[]): MaybeAsync<boolean> {
  // eslint-disable-next-line @typescript-eslint/await-thenable -- only some are promises
  return verdicts.some(isThenable) ? Promise.all(verdicts).then(allOf) : verdicts.every(Boolean);
}
