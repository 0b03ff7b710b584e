import { validate, type ValidationArguments } from 'class-validator';
import type { RpcClass, RpcValidationOptions } from '../../protocol/method.js';
import { isThenable, type MaybeAsync } from '../../support/maybe-async.js';
import { below, type Finding, type Place } from './dto-failures.js';
import type { RuleMetadata } from '../dto/dto-metadata.js';
import {
  compileRules,
  failureOf,
  itemsOf,
  type ClassRules,
  type Constraint,
  type PropertyRules,
} from './dto-rules.js';
import { Run } from './dto-run.js';
import { LibraryLoad } from '../large/library-load.js';
import { findThrowingRule, threwOnValue } from './throwing-rules.js';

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
  validate(instance: object): MaybeAsync<Finding[]> {
    const run = new Run();
    try {
      this.#object(instance as Record<string, unknown>, run);
    } finally {
      run.end();
    }
    return run.findings();
  }

  #rulesOf(type: RpcClass): ClassRules {
    // The items of an array are usually of one class.
    if (this.#last?.type === type) return this.#last;
    let rules = this.#classes.get(type);
    // Not at boot: `useContainer` may hand out the validators later than that.
    if (!rules) {
      rules = compileRules(type, this.options);
      this.#classes.set(type, rules);
    }
    this.#last = rules;
    return rules;
  }

  #object(object: Record<string, unknown>, run: Run): void {
    const rules = this.#rulesOf(object.constructor as RpcClass);
    const { name: targetName, properties } = rules;
    if (rules.needsLibrary) return this.#byLibrary(object, rules, run);
    if (properties.length === 0 && this.options.forbidUnknownValues) {
      const message = 'an unknown value was passed to the validate function';
      return run.fail({ ...run.place(), rule: 'unknownValue', message, value: object });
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
        let verdict;
        try {
          verdict = constraint.validate(value, args);
        } catch (thrown) {
          verdict = verdictAfter(thrown, constraint, value);
        }
        if (verdict !== true) this.#record(verdict, constraint, args, run);
      }
    }
  }

  #byLibrary(object: Record<string, unknown>, { known }: ClassRules, run: Run): void {
    if (this.#whitelists && !this.refusesUnsetFields) {
      for (const key of Object.keys(object))
        if (!known.has(key) && object[key] === undefined) Reflect.deleteProperty(object, key);
    }
    run.load ??= new LibraryLoad(this.options);
    run.load.add(object);
    const place = run.place();
    // The errors come whole here; what the options hide is taken out of the finished tree.
    const options = { forbidUnknownValues: false, ...this.options, validationError: {} };
    try {
      run.await(
        validate(object, options).then((errors) =>
          errors.length > 0 ? { ...place, errors, value: object } : undefined,
        ),
      );
    } catch (thrown) {
      const failure = findThrowingRule(object, this.options, thrown, place);
      if (!failure) throw thrown;
      run.fail(failure);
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
        const place = below(run, object, key);
        run.fail({ ...place, rule: 'whitelistValidation', message, value: object[key] });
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
    let verdict;
    try {
      verdict = items
        ? checkEach(items, (item) => validator.validate(item, args), run)
        : validator.validate(value, args);
    } catch (thrown) {
      verdict = verdictAfter(thrown, constraint, value);
    }
    if (verdict !== true) this.#record(verdict, constraint, args, run);
  }

  #record(
    verdict: MaybeAsync<boolean>,
    constraint: Constraint,
    args: ValidationArguments,
    run: Run,
  ): void {
    const place: Place = below(run, args.object, args.property);
    if (isThenable(verdict)) {
      run.await(
        Promise.resolve(verdict).then((isValid) =>
          isValid
            ? undefined
            : { ...failureOf(place, constraint, args, this.options), turn: ++run.turns },
        ),
      );
    } else if (!verdict) {
      run.fail(failureOf(place, constraint, args, this.options));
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
    run.holders.push(object);
    if (Array.isArray(value)) {
      for (let index = 0; index < value.length && !run.isFull; index++)
        this.#nested(rule, value, index, value[index], run);
    } else if (
      typeof value === 'object' &&
      value !== null &&
      'constructor' in value &&
      !(Symbol.iterator in value && (ArrayBuffer.isView(value) || itemsOf(value)))
    ) {
      this.#object(value as Record<string, unknown>, run);
    } else if (value instanceof Set || value instanceof Map) {
      for (const [index, item] of (value instanceof Set ? [...value] : value).entries()) {
        if (!run.isFull) this.#nested(rule, value, index as string | number, item, run);
      }
    } else {
      // class-validator gives this message the class in place of the object.
      const { target, propertyName: property, constraints } = rule;
      const args = {
        targetName: 'Function',
        property,
        object: target as object,
        value,
        constraints,
      };
      run.fail(failureOf(run.place(), { name: rule.type, rule }, args, this.options));
    }
    run.keys.pop();
    run.holders.pop();
  }
}

/** A rule of the library's that throws on the value has refused it. */
function verdictAfter(thrown: unknown, { rule }: Constraint, value: unknown): false {
  if (threwOnValue(rule, value, thrown)) return false;
  throw thrown;
}

/** Whether the object's keys are its first properties, in order, which needs no look-up to tell. */
function hasJustItsKeys(object: object, properties: PropertyRules[]): boolean {
  let index = 0;
  for (const key in object) if (key !== properties[index++]?.property) return false;
  return true;
}

function checkEach(
  items: unknown[],
  validate: (item: unknown) => MaybeAsync<boolean>,
  run: Run,
): MaybeAsync<boolean> {
  let waits = false;
  const verdicts = items.map((item) => {
    const verdict = validate(item);
    if (!waits && isThenable(verdict)) {
      waits = true;
      // If there is no room, nothing else will wait for it.
      verdict.then(undefined, () => undefined);
      run.expect(items.length);
    }
    return verdict;
  });
  return allOf(verdicts);
}

function allOf(verdicts: MaybeAsync<boolean>[]): MaybeAsync<boolean> {
  // eslint-disable-next-line @typescript-eslint/await-thenable -- only some are promises
  return verdicts.some(isThenable) ? Promise.all(verdicts).then(allOf) : verdicts.every(Boolean);
}
