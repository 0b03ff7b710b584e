const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;
const DOUBLE = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const DATE =
  /^(\d{4})-?(\d\d)-?(\d\d)T(\d\d):?(\d\d):?(\d\d)(\.\d+)?(?:Z|([+-]\d\d)(?::?(\d\d))?)?$/;

function integer(text: string): number | bigint | undefined {
  // Turning digits into a bigint takes more than linear time.
  if (!/^[+-]?\d{1,4096}$/.test(text)) return undefined;
  return Number.isSafeInteger(Number(text)) ? Number(text) + 0 : BigInt(text);
}

function double(text: string): number | undefined {
  return DOUBLE.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

/** A time without a zone is UTC. */
function date(text: string): Date | undefined {
  const [, year, month, day, hour, minute, second, fraction = '', zone, zoneMinute = '00'] =
    DATE.exec(text) ?? [];
  const calendarDay = `${year}-${month}-${day}`;
  const offset = zone ? `${zone}:${zoneMinute}` : 'Z';
  const value = new Date(`${calendarDay}T${hour}:${minute}:${second}${fraction}${offset}`);
  // `Date` rolls 30 February over into March.
  const exists =
    year && !Number.isNaN(value.getTime()) && new Date(calendarDay).getUTCDate() === Number(day);
  return exists ? value : undefined;
}

function bytes(text: string): Buffer | undefined {
  const packed = text.replace(/\s/g, '');
  return BASE64.test(packed) && packed.length % 4 !== 1 ? Buffer.from(packed, 'base64') : undefined;
}

function boolean(text: string): boolean | undefined {
  if (text === '1') return true;
  if (text === '0') return false;
  return undefined;
}

/** For each scalar type but `string`, what reads its trimmed text; `undefined` if that does not fit. */
export const SCALARS = new Map<string, (text: string) => unknown>([
  ...['int', 'i1', 'i2', 'i4', 'i8', 'biginteger'].map((name) => [name, integer] as const),
  ['double', double],
  ['float', double],
  ['boolean', boolean],
  ['dateTime.iso8601', date],
  ['dateTime', date],
  ['base64', bytes],
  ['nil', (text) => (text === '' ? null : undefined)],
]);
