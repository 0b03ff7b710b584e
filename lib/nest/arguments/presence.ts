import { isSkippedByNull, type Slot } from '../../params/binding/binding.js';
import type { Check } from '../../params/check.js';
import { isDto, itemOf } from '../../params/dto/dto-metadata.js';
import { isRecord } from '../../support/check-options.js';
import type { Parameter } from '../discovery/parameters.js';

/** Checks one param if it was sent. If not, refuses it or gives its default. */
export function withPresence(slot: Slot, present: Check): Check {
  // `null` holds the position of an optional param, unless its type could mean it.
  const isTyped = slot.values !== undefined || (slot.type !== undefined && slot.type !== Object);
  const nullIsAbsent = slot.schema ? isSkippedByNull(slot) : !slot.required && isTyped;
  return (value, path, problems) => {
    const isAbsent = value === undefined || (value === null && nullIsAbsent);
    if (!isAbsent) return present(value, path, problems);
    if (slot.required) return problems.add(path, 'isDefined', `${path} is required`);
    return copyOf(slot.default);
  };
}

/** Checks all params, or the remaining ones. None count as an empty array or object. */
export function withEmptyValue(slot: Slot, { needsObject }: Parameter, present: Check): Check {
  const wantsArray =
    slot.takes === 'rest' ||
    Array.isArray(slot.type) ||
    slot.type === Array ||
    (slot.schema as { type?: unknown } | undefined)?.type === 'array';
  if (wantsArray) return (value, path, problems) => present(value ?? [], path, problems);
  const wantsObject = needsObject || slot.isPart || isDto(itemOf(slot.type)) || slot.schema;
  if (wantsObject) return (value, path, problems) => present(value ?? {}, path, problems);
  return (value, path, problems) => present(value ?? undefined, path, problems);
}

// A handler that changes its default must not change the next call's.
function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  if (value instanceof Date) return new Date(value);
  if (!isRecord(value) || value.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyOf(item)]));
}
