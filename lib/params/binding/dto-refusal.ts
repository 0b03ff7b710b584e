import type { RpcClass, RpcValidationOptions } from '../../protocol/method.js';
import { fieldsOf, isDto, type DtoField, type RuleMetadata } from '../dto/dto-metadata.js';
import { couldBeDto } from '../dto/dto-objects.js';
import { transformerStorage } from '../dto/library-internals.js';

type Named = Record<string, unknown>;

/** class-validator's rules that pass neither for an object nor for a missing value. */
const SCALAR_RULES = new Set(
  `isString isNumber isInt isBoolean isDate isArray isEnum isEmail isUuid isUrl isDateString isIso8601
   isNumberString isBooleanString isMongoId isJwt isJson isIp isPhoneNumber isAlpha isAlphanumeric
   isLength minLength maxLength matches contains min max isPositive isNegative minDate maxDate
   arrayMinSize arrayMaxSize arrayNotEmpty`.split(/\s+/),
);
const PRESENCE_RULES = new Set(['isDefined', 'isNotEmpty', 'isObject', 'isNotEmptyObject']);
/** The options of class-transformer under which it copies every key. */
const COPYING_OPTIONS = ['enableImplicitConversion', 'exposeDefaultValues', 'exposeUnsetFields'];
const MAX_DEPTH = 2;

/**
 * Whether validation is sure to refuse a value for a DTO. It is read off the rules, since no
 * transform or validator of the app may run before its guards. Any doubt gives `false`.
 */
export function isSurelyRefused(
  type: RpcClass,
  value: Named,
  options: RpcValidationOptions,
  depth = 0,
): boolean {
  const fields = fieldsOf(type, options);
  if (fields.some((field) => isMissing(type, field, value))) return true;
  return Object.keys(value).some((key) => {
    if (mayBeDropped(type, key, options)) return false;
    const field = fields.find(({ name, property }) => key === name || key === property);
    if (!field) return Boolean(options.whitelist && options.forbidNonWhitelisted);
    const member = value[key];
    return key === field.name && couldBeDto(member) && refuses(field, member, options, depth);
  });
}

/** Whether an object could be meant for a field, though it may not be valid. */
export function mayBeMeantFor({ rules, transformedType }: DtoField, member: Named): boolean {
  if (rules.some(isScalarRule)) return false;
  const nested = isDto(transformedType) ? fieldsOf(transformedType, {}) : [];
  if (nested.length === 0 || Object.keys(member).length === 0) return true;
  return nested.some(({ name }) => Object.hasOwn(member, name));
}

function isMissing(type: RpcClass, field: DtoField, value: Named): boolean {
  const { name, property, required, hasTransform, rules } = field;
  if (!required || hasTransform || property in type.prototype) return false;
  if (name in value || property in value) return false;
  return rules.some(
    (rule) => isScalarRule(rule) || (PRESENCE_RULES.has(rule.name ?? '') && !hasCondition(rule)),
  );
}

function mayBeDropped(type: RpcClass, key: string, options: RpcValidationOptions): boolean {
  const property =
    transformerStorage.findExposeMetadataByCustomName(type, key)?.propertyName ?? key;
  const exposed = transformerStorage.findExposeMetadata(type, property);
  return (
    key === 'prototype' ||
    property in type.prototype ||
    Object.keys(options.transformOptions ?? {}).some((name) => !COPYING_OPTIONS.includes(name)) ||
    Object.keys(exposed?.options ?? {}).some((name) => name !== 'name') ||
    transformerStorage.findExcludeMetadata(type, property) !== undefined ||
    (transformerStorage.getStrategy(type) === 'excludeAll' && !exposed)
  );
}

function refuses(
  field: DtoField,
  member: Named,
  options: RpcValidationOptions,
  depth: number,
): boolean {
  const { rules, hasTransform, hasType, transformedType, declaredType, discriminator } = field;
  const isConditional = rules.some(
    ({ type, name }) => type === 'conditionalValidation' && name !== 'isOptional',
  );
  if (hasTransform || isConditional || discriminator || (hasType && !transformedType)) return false;

  // An object that is converted to a string or a boolean may pass as one.
  const { enableImplicitConversion } = Object(options.transformOptions) as Named;
  const target = transformedType ?? (enableImplicitConversion ? declaredType : undefined);
  if (target === String || target === Boolean) return false;
  if (rules.some(isScalarRule)) return true;

  const isNested = rules.some((rule) => rule.type === 'nestedValidation' && !hasCondition(rule));
  if (!isNested || !isDto(transformedType) || declaredType === Map) return false;
  return depth < MAX_DEPTH && isSurelyRefused(transformedType, member, options, depth + 1);
}

function isScalarRule(rule: RuleMetadata): boolean {
  const { allowNaN } = Object(rule.constraints?.[0]) as Named;
  return SCALAR_RULES.has(rule.name ?? '') && !allowNaN && !hasCondition(rule);
}

function hasCondition(rule: RuleMetadata): boolean {
  return (rule as { validateIf?: unknown }).validateIf !== undefined;
}
