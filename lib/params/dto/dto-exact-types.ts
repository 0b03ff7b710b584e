import type { RpcClass } from '../../protocol/method.js';
import { isRecord } from '../../support/check-options.js';
import { joinPath } from '../../support/join-path.js';
import type { Check } from '../check.js';
import { fieldsOf, isDto, type DtoField } from './dto-metadata.js';
import { couldBeDto } from './dto-objects.js';
import { checkBigInt, checkDate, refuseBigInt } from '../primitives.js';
import { REFUSED } from '../problems.js';

// A property with one of these rules wants the text, whatever its declared type.
const TEXT_RULES = new Set(['isString', 'isDateString', 'isIso8601', 'isNumberString', 'matches']);

const checks = new WeakMap<RpcClass, Check | undefined>();

/**
 * Reads the `Date` and `bigint` properties of a DTO, at any depth, before anything else sees them:
 * class-transformer would guess at dates and round integers. Most DTOs need no such check.
 */
export function exactTypesCheck(type: RpcClass): Check | undefined {
  if (!checks.has(type))
    checks.set(type, hasExactTypes(type, new Set()) ? compile(type) : undefined);
  return checks.get(type);
}

function hasExactTypes(type: RpcClass, seen: Set<RpcClass>): boolean {
  if (seen.has(type)) return false;
  seen.add(type);
  return fieldsOf(type, {}).some(
    (field) =>
      scalarCheck(field) ??
      [
        field.transformedType,
        ...(field.discriminator?.subTypes.map(({ value }) => value) ?? []),
      ].some((each) => isDto(each) && hasExactTypes(each, seen)),
  );
}

function scalarCheck({
  transformedType,
  declaredType,
  hasTransform,
  rules,
}: DtoField): Check | undefined {
  if (transformedType === Number) return refuseBigInt;
  const wantsText = rules.some(({ name = '' }) => TEXT_RULES.has(name));
  if (hasTransform || (wantsText && !transformedType)) return undefined;
  const type = transformedType ?? declaredType;
  if (type === Date) return checkDate;
  return type === BigInt ? checkBigInt : undefined;
}

function nestedCheck({ transformedType, discriminator }: DtoField): Check | undefined {
  const ofBase = isDto(transformedType) ? exactTypesCheck(transformedType) : undefined;
  if (!discriminator) return ofBase;
  const { property, subTypes } = discriminator;
  return (value, ...rest) => {
    const subtype = subTypes.find(({ name }) => isRecord(value) && name === value[property]);
    const check = subtype ? exactTypesCheck(subtype.value) : ofBase;
    return check ? check(value, ...rest) : value;
  };
}

function compile(type: RpcClass): Check {
  let fields: { name: string; check: Check }[] | undefined;
  return (value, path, problems) => {
    if (!couldBeDto(value)) return value;
    // On first use, since a class may contain itself.
    fields ??= fieldsOf(type, {}).flatMap((field) => {
      const check = scalarCheck(field) ?? nestedCheck(field);
      if (!check) return [];
      const isMap = field.declaredType === Map && !field.discriminator;
      const each = throughArrays(check);
      return [{ name: field.name, check: isMap ? throughMap(each) : each }];
    });
    const copy = { ...value };
    let isRefused = false;
    for (const { name, check } of fields) {
      if (!Object.hasOwn(copy, name)) continue;
      copy[name] = check(copy[name], joinPath(path, [name]), problems);
      isRefused ||= copy[name] === REFUSED;
    }
    return isRefused ? REFUSED : copy;
  };
}

// Whether the value should be there, or be an array, is for the rules to say.
function throughArrays(check: Check): Check {
  const any: Check = (value, path, problems) => {
    if (value === null || value === undefined) return value;
    if (!Array.isArray(value)) return check(value, path, problems);
    // Not `eachItem`, which would await an item that has a `then`, and fill the gaps.
    const items = value.map((item, index) =>
      problems.isFull ? REFUSED : any(item, `${path}[${index}]`, problems),
    );
    return items.includes(REFUSED) ? REFUSED : items;
  };
  return any;
}

// The `@Type()` of a Map is that of its values.
function throughMap(check: Check): Check {
  return (value, path, problems) => {
    if (!couldBeDto(value)) return check(value, path, problems);
    const entries = Object.entries(value).map(
      ([key, item]) => [key, check(item, joinPath(path, [key]), problems)] as const,
    );
    return entries.some(([, item]) => item === REFUSED) ? REFUSED : Object.fromEntries(entries);
  };
}
