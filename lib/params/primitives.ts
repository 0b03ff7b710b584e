import type { Check } from './check.js';

const ISO_8601 =
  /^(\d{4}-\d\d-\d\d)(?:[Tt]\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?([Zz]|[+-]\d\d(?::?\d\d)?)?)?$/;

const checkString: Check = (value, path, problems) =>
  typeof value === 'string' ? value : problems.add(path, 'isString', `${path} must be a string`);

const checkBoolean: Check = (value, path, problems) =>
  typeof value === 'boolean' ? value : problems.add(path, 'isBoolean', `${path} must be a boolean`);

/** Refuses an integer that turning into a number would round. */
export const refuseBigInt: Check = (value, path, problems) =>
  typeof value === 'bigint'
    ? problems.add(path, 'isNumber', `${path} is an integer that a number cannot hold exactly`)
    : value;

const checkNumber: Check = (value, path, problems) =>
  Number.isFinite(value) || typeof value === 'bigint'
    ? refuseBigInt(value, path, problems)
    : problems.add(path, 'isNumber', `${path} must be a number`);

/** Takes any integer, also as a string of digits, which is how most JavaScript callers must send it. */
export const checkBigInt: Check = (value, path, problems) => {
  if (typeof value === 'bigint') return value;
  if (typeof value === 'string' && /^-?\d{1,4096}$/.test(value)) return BigInt(value);
  if (!Number.isInteger(value)) return problems.add(path, 'isInt', `${path} must be an integer`);
  // The digits that were sent are those the number prints as, not those of the double.
  const [digits = '', exponent = '0'] = String(value).split('e+');
  const [whole = '', fraction = ''] = digits.split('.');
  return BigInt(whole + fraction.padEnd(Number(exponent), '0'));
};

/** Takes an ISO 8601 date, as midnight UTC, or a date and time with its offset. */
export const checkDate: Check = (value, path, problems) => {
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value;
  const [text, day = '', zone] = (typeof value === 'string' && ISO_8601.exec(value)) || [];
  if (!text) {
    const got =
      typeof value === 'string' || typeof value === 'number'
        ? `; ${JSON.stringify(value).slice(0, 40)} is ambiguous or no date`
        : '';
    return problems.add(
      path,
      'isDate',
      `${path} must be an ISO 8601 date such as 2024-02-01 or 2024-02-01T09:30:00Z${got}`,
    );
  }
  if (text !== day && !zone) {
    return problems.add(
      path,
      'isDate',
      `${path} is ambiguous: an ISO 8601 time needs its zone, Z or an offset such as +01:00`,
    );
  }
  const date = new Date(
    text
      .toUpperCase()
      .replace(',', '.')
      .replace(/(T.*[+-]\d\d)$/, '$1:00'),
  );
  // `Date` rolls 30 February over into March.
  const exists = !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day);
  return exists
    ? date
    : problems.add(path, 'isDate', `${path} is no date in the calendar: ${text.slice(0, 40)}`);
};

/** The types that are checked by their declaration alone. */
export const PRIMITIVE_CHECKS = new Map<unknown, Check>([
  [String, checkString],
  [Number, checkNumber],
  [Boolean, checkBoolean],
  [BigInt, checkBigInt],
  [Date, checkDate],
]);
