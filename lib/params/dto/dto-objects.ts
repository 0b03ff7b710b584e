// A date or bytes, which XML-RPC and binary formats can carry, have no keys that a rule would
// refuse, so the libraries let them pass for a DTO.
import { types } from 'node:util';
import type { RpcClass } from '../../protocol/method.js';
import { isRecord } from '../../support/check-options.js';
import { joinPath } from '../../support/join-path.js';
import type { Check } from '../check.js';
import { fieldsOf, isDto, rulesOf, type DtoField } from './dto-metadata.js';

type Keys = (string | number)[];

const BUILT_IN_KINDS = [
  types.isDate,
  types.isArrayBufferView,
  types.isAnyArrayBuffer,
  types.isMap,
  types.isSet,
  types.isRegExp,
  types.isBoxedPrimitive,
  types.isPromise,
];
// The global is a getter, and slow to read.
const BYTES = Buffer;
const nestedFields = new WeakMap<RpcClass, DtoField[]>();

/** Whether a value is an object of keys, and no array, date, bytes or the like. */
export function couldBeDto(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && !isBuiltIn(value);
}

/** Refuses what is no object of keys; `ValidationPipe` lets some of that pass for a DTO. */
export const checkObject: Check = (value, path, problems) =>
  couldBeDto(value)
    ? value
    : problems.add(path, 'isObject', `${path || 'params'} must be an object`);

/** Refuses a date, bytes and their kind in the place of a nested DTO. A flat DTO needs no check. */
export function nestedObjectsCheck(type: RpcClass): Check | undefined {
  const fields = nestedFieldsOf(type);
  if (fields.length === 0) return undefined;
  return (value, path, problems) => {
    const keys = isRecord(value) ? findInObject(value, fields) : undefined;
    if (!keys) return value;
    const place = joinPath(path, keys);
    return problems.add(place, 'isObject', `${place} must be an object`);
  };
}

function isBuiltIn(value: object): boolean {
  return value.constructor !== Object && BUILT_IN_KINDS.some((is) => is(value));
}

function nestedFieldsOf(type: RpcClass): DtoField[] {
  let fields = nestedFields.get(type);
  if (!fields) {
    fields = fieldsOf(type, {}).filter(holdsDtos);
    nestedFields.set(type, fields);
  }
  return fields;
}

function holdsDtos(field: DtoField): boolean {
  const { transformedType, declaredType, discriminator, hasTransform, rules } = field;
  if (discriminator) return true;
  const isNested = rules.some(({ type }) => type === 'nestedValidation');
  if (transformedType)
    return isDto(transformedType) && (isNested || rulesOf(transformedType, {}).size > 0);
  // A `@Transform` without `@Type` may be there to make a DTO of anything.
  return isNested && !hasTransform && declaredType !== Date && declaredType !== BYTES;
}

function findInObject(object: Record<string, unknown>, fields: DtoField[]): Keys | undefined {
  for (const field of fields) {
    const value = object[field.name];
    const isCollection = field.declaredType === Map || field.declaredType === Set;
    const keys = isCollection ? findInCollection(value, field) : findIn(value, field);
    if (keys) return [field.name, ...keys];
  }
  return undefined;
}

function findInCollection(value: unknown, field: DtoField): Keys | undefined {
  if (types.isSet(value)) return findIn([...value], field);
  if (!isRecord(value) || (isBuiltIn(value) && !types.isMap(value))) return findIn(value, field);
  for (const [key, item] of types.isMap(value) ? value : Object.entries(value)) {
    const keys = findIn(item, field);
    if (keys) return [String(key), ...keys];
  }
  return undefined;
}

function findIn(value: unknown, field: DtoField): Keys | undefined {
  if (Array.isArray(value)) {
    const inner = field.discriminator ? undefined : fieldsBelow(field.transformedType);
    for (let index = 0; index < value.length; index++) {
      const item = value[index] as object | null | undefined;
      if (inner?.length === 0 && item?.constructor === Object) continue;
      const keys = findIn(item, field);
      if (keys) return [index, ...keys];
    }
    return undefined;
  }
  if (!isRecord(value)) return undefined;
  if (isBuiltIn(value)) return [];
  const { discriminator, transformedType } = field;
  const subtype = discriminator?.subTypes.find(
    ({ name }) => name === value[discriminator.property],
  );
  return findInObject(value, fieldsBelow(subtype?.value ?? transformedType));
}

function fieldsBelow(type: RpcClass | undefined): DtoField[] {
  return type ? nestedFieldsOf(type) : [];
}
