// Finds the properties of a DTO that cannot do what they read as.
import { TransformationType, type ClassTransformOptions } from 'class-transformer';
import * as classValidator from 'class-validator';
import type { RpcClass, RpcValidationOptions } from '../../protocol/method.js';
import { hasStaticType, isDto, rulesOf, staticTypeOf, type RuleMetadata } from './dto-metadata.js';
import { transformedProperties, transformerStorage } from './library-internals.js';

/** What is wrong with one property, and the remedy. */
export interface Flaw {
  owner: RpcClass;
  property: string;
  /** Goes after the property's name. */
  text: string;
}

interface Property {
  rules: readonly RuleMetadata[];
  /** It has `@ValidateNested()`, in whichever group. */
  isNested: boolean;
  declared: unknown;
  /** What class-transformer converts it, or each of its items, to. */
  converted: unknown;
  subtypes: unknown[];
  hasTypeFunction: boolean;
}

const DATE_RULES = ['isDate', 'minDate', 'maxDate'];
const TEXT_RULES = ['isString', 'isDateString', 'isIso8601', 'isNumberString', 'isBooleanString'];
const NUMBER_RULES = ['isInt', 'isNumber', 'min', 'max', 'isPositive', 'isNegative'];
const FORMAT_RULES = ['isEmail', 'isUuid', 'isUrl', 'isMongoId', 'matches'];
const SCALAR_RULES = [
  ...[...DATE_RULES, ...TEXT_RULES, ...NUMBER_RULES, ...FORMAT_RULES],
  ...['isBoolean', 'isEnum', 'isLength', 'minLength', 'maxLength'],
];
/** The rules that no value passes once it is converted to the type. */
const RULES_AGAINST = new Map<unknown, string[]>([
  [Date, [...TEXT_RULES, ...FORMAT_RULES, ...NUMBER_RULES, 'isBoolean']],
  [Number, [...TEXT_RULES, ...FORMAT_RULES, ...DATE_RULES, 'isBoolean']],
  [Boolean, [...TEXT_RULES, ...FORMAT_RULES, ...DATE_RULES, ...NUMBER_RULES]],
  [String, [...NUMBER_RULES, ...DATE_RULES, 'isBoolean']],
]);

/** The flaws of a class and of the classes that it nests, at most one for each property. */
export function flawsOf(root: RpcClass, options: RpcValidationOptions): Flaw[] {
  // These give properties types that no decorator shows.
  if (transformOptionsOf(options).targetMaps) return [];
  const flaws: Flaw[] = [];
  // A set's loop also reaches what is added on the way.
  const owners = new Set([root]);
  for (const owner of owners) {
    if (!hasRules(owner)) continue;
    for (const name of new Set([...rulesOf(owner, {}).keys(), ...transformedProperties(owner)])) {
      const property = readProperty(owner, name, options);
      if (!property) continue;
      if (property.isNested)
        [property.converted, ...property.subtypes]
          .filter(isDto)
          .forEach((type) => owners.add(type));
      if (hasTransform(owner, name)) continue;
      const text =
        missingClass(property) ??
        badNesting(property, options) ??
        missingNesting(property) ??
        missingEach(property) ??
        badConversion(property) ??
        missingConversion(property);
      if (text) flaws.push({ owner: declarerOf(owner, name), property: name, text });
    }
  }
  return flaws;
}

/** Nothing for a property that callers cannot set, or whose type depends on its value. */
function readProperty(
  owner: RpcClass,
  name: string,
  options: RpcValidationOptions,
): Property | undefined {
  const typed = transformerStorage.findTypeMetadata(owner, name);
  if (typed && !hasStaticType(owner, name)) return undefined;
  const excluded = transformerStorage.findExcludeMetadata(owner, name);
  // An accessor may convert the value itself.
  if (name in owner.prototype || (excluded && !excluded.options?.toPlainOnly)) return undefined;
  const declared: unknown = Reflect.getMetadata('design:type', owner.prototype as object, name);
  const implied = transformOptionsOf(options).enableImplicitConversion ? declared : undefined;
  const allRules = rulesOf(owner, {}).get(name) ?? [];
  return {
    rules: rulesOf(owner, options).get(name) ?? [],
    isNested: allRules.some(({ type }) => type === 'nestedValidation'),
    declared,
    converted: typed ? staticTypeOf(owner, name) : implied,
    subtypes: typed?.options?.discriminator?.subTypes.map(({ value }) => value) ?? [],
    hasTypeFunction: typed?.typeFunction !== undefined,
  };
}

function missingClass({ hasTypeFunction, converted, subtypes }: Property): string | undefined {
  if (subtypes.includes(undefined))
    return 'has a subtype that was undefined when its class was loaded, as after a circular import. Break the cycle.';
  if (hasTypeFunction && converted === undefined && subtypes.length === 0)
    return 'has a @Type() whose class is undefined, as after a circular import, so it is not converted. Import the class from its own file, or break the cycle.';
  return undefined;
}

function badNesting(
  { rules, converted, subtypes }: Property,
  { whitelist }: RpcValidationOptions,
): string | undefined {
  if (subtypes.length > 0 || !rules.some(({ type }) => type === 'nestedValidation'))
    return undefined;
  if (!isDto(converted))
    return 'has @ValidateNested() but no class to validate it as. Add @Type(() => ItsClass).';
  if (whitelist && !hasRules(converted))
    return `is a ${converted.name}, which has no class-validator rules, so none of its properties is let through. Add rules to it, or use @IsObject() in place of @ValidateNested().`;
  return undefined;
}

function missingNesting(property: Property): string | undefined {
  const { rules, isNested, declared, converted, subtypes } = property;
  // A rule of the app's own may validate the nested object.
  if (isNested || rules.some(isOwnRule) || findRule(property, ['isEmpty'])) return undefined;
  const nested = [converted ?? declared, ...subtypes].filter(isDto).find(hasRules);
  if (!nested) return undefined;
  const type = converted ? '' : ` and @Type(() => ${nested.name})`;
  return `has no @ValidateNested(), so the rules of ${nested.name} are never checked. Add @ValidateNested()${type}.`;
}

function missingEach({ rules, declared }: Property): string | undefined {
  const rule = rules.find(({ name = '', each }) => !each && SCALAR_RULES.includes(name));
  if (declared !== Array || !rule) return undefined;
  return `is an array, but its rule ${rule.name} is for one value, so every array is refused. Add { each: true } to the rule.`;
}

function badConversion(property: Property): string | undefined {
  const rule = findRule(property, RULES_AGAINST.get(property.converted) ?? []);
  if (!rule) return undefined;
  const { name } = property.converted as RpcClass;
  return `is converted to a ${name} before its rule ${rule.name} sees it, so every value is refused. Use a rule for a ${name}, or change the type.`;
}

function missingConversion(property: Property): string | undefined {
  const { declared, converted, subtypes } = property;
  const rule = findRule(property, [...DATE_RULES, 'isInstance']);
  if (!rule || subtypes.length > 0) return undefined;
  const wanted: unknown = rule.name === 'isInstance' ? rule.constraints[0] : Date;
  // Objects and arrays arrive as they are, and so do bytes where the format has them.
  if (wanted !== Date && (!isDto(wanted) || wanted === Uint8Array)) return undefined;
  // A property that is declared as a `Date` is read as one without `@Type()`.
  const actual = converted ?? (declared === Date ? Date : undefined);
  const { name } = wanted as RpcClass;
  if (actual === wanted || (isDto(actual) && actual.prototype instanceof (wanted as RpcClass)))
    return undefined;
  return `has the rule ${rule.name}, but nothing converts it to a ${name}, so every JSON value is refused. Add @Type(() => ${name}).`;
}

function findRule({ rules }: Property, names: string[]): RuleMetadata | undefined {
  return rules.find(({ name = '' }) => names.includes(name));
}

function isOwnRule({ type, name = '' }: RuleMetadata): boolean {
  return type === 'customValidation' && !(name in classValidator);
}

function transformOptionsOf(options: RpcValidationOptions): ClassTransformOptions {
  return options.transformOptions ?? {};
}

function hasRules(type: RpcClass): boolean {
  return rulesOf(type, {}).size > 0;
}

function hasTransform(owner: RpcClass, name: string): boolean {
  const direction = TransformationType.PLAIN_TO_CLASS;
  return transformerStorage.findTransformMetadatas(owner, name, direction).length > 0;
}

/** The class to mend, which may be a base class. */
function declarerOf(owner: RpcClass, name: string): RpcClass {
  const target = rulesOf(owner, {}).get(name)?.[0]?.target;
  return typeof target === 'function' ? (target as RpcClass) : owner;
}
