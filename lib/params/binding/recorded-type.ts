import type { RpcClass, RpcSchema } from '../../protocol/method.js';
import { isRecord } from '../../support/check-options.js';
import type { Check } from '../check.js';

/** The values of an enum. */
export type EnumValues = readonly (string | number)[];

/** What a compiler's record says of a parameter. */
export interface RecordedType {
  /** The class that tsc records for it. */
  type: RpcClass | undefined;
  values?: EnumValues;
}

/**
 * Reads one entry of `design:paramtypes`. tsc always records a class. SWC sees one file at a time,
 * so for an imported type it records the value of that name: an enum, a member of one, or anything.
 */
export function readRecordedType(recorded: unknown): RecordedType {
  if (recorded === undefined || typeof recorded === 'function')
    return { type: recorded as RpcClass | undefined };
  const values = isEnumValue(recorded) ? [recorded] : valuesOfEnum(recorded);
  if (!values) return { type: Object };
  if (values.every((value) => typeof value === 'string')) return { type: String, values };
  if (values.every((value) => typeof value === 'number')) return { type: Number, values };
  return { type: Object, values };
}

/** Takes the values of an enum, and no others. */
export function enumCheck(values: EnumValues): Check {
  const allowed = new Set<unknown>(values);
  const rule = `must be one of the following values: ${values.join(', ')}`;
  return (value, path, problems) =>
    allowed.has(value) ? value : problems.add(path, 'isEnum', `${path} ${rule}`);
}

/** The JSON Schema of an enum. */
export function enumSchema(values: EnumValues): RpcSchema {
  const types = [...new Set(values.map((value) => typeof value))];
  return { type: types.length === 1 ? types[0] : types, enum: values };
}

function isEnumValue(value: unknown): value is string | number {
  return typeof value === 'string' || typeof value === 'number';
}

/** Also of an `as const` object that stands for an enum, as Prisma's do. */
function valuesOfEnum(object: unknown): EnumValues | undefined {
  if (!isRecord(object)) return undefined;
  // A schema may share its type's name too. It is an instance, or has hidden or other members.
  const isInstance = Object.getPrototypeOf(Object.getPrototypeOf(object) ?? object) !== null;
  const entries = Object.entries(object);
  if (isInstance || Reflect.ownKeys(object).length > entries.length) return undefined;
  const isReverseName = (key: string, value: unknown): boolean =>
    typeof value === 'string' && typeof object[value] === 'number' && `${object[value]}` === key;
  const values = entries
    // A namespace of the enum's name adds its functions.
    .filter(([key, value]) => typeof value !== 'function' && !isReverseName(key, value))
    .map(([, value]) => value);
  return values.length > 0 && values.every(isEnumValue) ? [...new Set(values)] : undefined;
}
