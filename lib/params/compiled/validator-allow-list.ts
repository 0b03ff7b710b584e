// The allow-list of `DtoValidator`: the options and rules that it validates by itself.
// Whatever is not named here goes to class-validator.
import { getMetadataStorage } from 'class-validator';
import { isRecord } from '../../support/check-options.js';
import type { RuleMetadata } from '../dto/dto-metadata.js';

type Tests = Record<string, (value: unknown) => boolean>;

const anything = (): boolean => true;
const absent = (value: unknown): boolean => value === undefined;
const flag = (value: unknown): boolean => value === undefined || typeof value === 'boolean';
const callable = (value: unknown): boolean => value === undefined || typeof value === 'function';
const names = (value: unknown): boolean =>
  value === undefined || (Array.isArray(value) && value.every((name) => typeof name === 'string'));

const VALIDATOR_OPTIONS: Tests = {
  whitelist: flag,
  forbidNonWhitelisted: flag,
  // To class-validator, `undefined` means true here.
  forbidUnknownValues: (value) => typeof value === 'boolean',
  groups: names,
  always: flag,
  strictGroups: flag,
  skipMissingProperties: flag,
  skipNullProperties: flag,
  skipUndefinedProperties: flag,
  stopAtFirstError: flag,
  dismissDefaultMessages: flag,
  enableDebugMessages: flag,
  validationError: (value) => absent(value) || passes(value, { target: flag, value: flag }),
  // Early Nest 11 leaves these among the validator's options.
  exceptionFactory: callable,
  validatorPackage: anything,
  transformerPackage: anything,
};

const RULE_TYPES = new Set<unknown>([
  'customValidation',
  'nestedValidation',
  'conditionalValidation',
  'whitelistValidation',
  'isDefined',
]);

const RULE_FIELDS: Tests = {
  type: (value) => RULE_TYPES.has(value),
  target: callable,
  propertyName: (value) => typeof value === 'string',
  constraintCls: callable,
  each: flag,
  validateIf: callable,
  validationTypeOptions: absent,
  // These are read by class-validator's own code on either path, or only passed on.
  name: anything,
  constraints: anything,
  message: anything,
  groups: anything,
  always: anything,
  context: anything,
};

/** Whether every option for class-validator is known, and has a value of a known kind. */
export function areKnownValidatorOptions(options: unknown): boolean {
  return passes(options, VALIDATOR_OPTIONS);
}

/** Whether the rules of one property are known, each alone and together. */
export function areKnownRules(rules: readonly RuleMetadata[]): boolean {
  if (!rules.every((rule) => passes(rule, RULE_FIELDS))) return false;
  const ruleNames = rules.map((rule) => {
    const validators = getMetadataStorage().getTargetValidatorConstraints(rule.constraintCls);
    return validators.length > 1 ? undefined : validators[0]?.name || rule.type;
  });
  return rules.every((rule, at) => {
    const name = ruleNames[at];
    if (name === undefined) return false;
    // Rules of one name share their contexts, and a second `@ValidateNested()` repeats the errors.
    const mustBeSole =
      Boolean(rule.context) || rule.type === 'nestedValidation' || rule.type === 'isDefined';
    return !mustBeSole || ruleNames.indexOf(name) === ruleNames.lastIndexOf(name);
  });
}

function passes(value: unknown, tests: Tests): boolean {
  return (
    isRecord(value) &&
    Object.entries(value).every(([key, item]) => Object.hasOwn(tests, key) && tests[key]?.(item))
  );
}
