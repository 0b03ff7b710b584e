import { types } from 'node:util';
import { toSendable } from '../../codec/index.js';

const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>';
// XML 1.0 cannot carry these, not even as references.
const FORBIDDEN = /[^\t\n\r\u{20}-\u{d7ff}\u{e000}-\u{fffd}\u{10000}-\u{10ffff}]/gu;

/** A whole `methodCall`, from values that are written already. */
export function writeCall(method: string, values: string[]): string {
  const name = `<methodName>${escape(method)}</methodName>`;
  return `${DECLARATION}<methodCall>${name}${writeParams(values)}</methodCall>`;
}

/** A whole `methodResponse`, from a value that is written already. */
export function writeResponse(value: string, isFault = false): string {
  const content = isFault ? `<fault>${value}</fault>` : writeParams([value]);
  return `${DECLARATION}<methodResponse>${content}</methodResponse>`;
}

/** An array, from values that are written already. */
export function writeArray(values: string[]): string {
  return `<value><array><data>${values.join('')}</data></array></value>`;
}

/** One `<value>`. It leaves out what JSON would, and throws on what XML-RPC cannot carry. */
export function writeValue(given: unknown): string {
  return write(toSendable(given, isBinaryOrDate));
}

/** The text with an escape in place of each character that XML cannot carry. */
export function writable(text: string): string {
  return text.replace(FORBIDDEN, (char) => `\\u${hex(char)}`);
}

function writeParams(values: string[]): string {
  return `<params>${values.map((value) => `<param>${value}</param>`).join('')}</params>`;
}

function isBinaryOrDate(value: unknown): boolean {
  return types.isUint8Array(value) || types.isDate(value);
}

function write(value: unknown): string {
  return Array.isArray(value)
    ? writeArray(Array.from(value, write))
    : `<value>${typed(value)}</value>`;
}

function typed(value: unknown): string {
  if (typeof value === 'string') return `<string>${escape(value)}</string>`;
  if (typeof value === 'boolean') return `<boolean>${Number(value)}</boolean>`;
  if (typeof value === 'bigint' || Number.isSafeInteger(value))
    return integer(BigInt(value as number));
  if (Number.isFinite(value)) return `<double>${decimal(value as number)}</double>`;
  if (typeof value !== 'object' || value === null) return '<nil/>';
  if (types.isUint8Array(value)) return `<base64>${Buffer.from(value).toString('base64')}</base64>`;
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? '<nil/>' : dateTime(value);
  const members = Object.entries(value)
    .filter(([, item]) => !['undefined', 'function', 'symbol'].includes(typeof item))
    .map(([name, item]) => `<member><name>${escape(name)}</name>${write(item)}</member>`);
  return `<struct>${members.join('')}</struct>`;
}

function integer(value: bigint): string {
  const fits = (bits: number): boolean => BigInt.asIntN(bits, value) === value;
  if (fits(32)) return `<int>${value}</int>`;
  if (fits(64)) return `<i8>${value}</i8>`;
  return `<biginteger>${value}</biginteger>`;
}

// The specification allows no exponent.
function decimal(value: number): string {
  const [mantissa = '', exponent] = String(Math.abs(value)).split('e');
  if (!exponent) return String(value);
  const digits = mantissa.replace('.', '');
  const power = Number(exponent);
  const text =
    power < 0 ? `0.${'0'.repeat(-power - 1)}${digits}` : `${digits.padEnd(power + 1, '0')}.0`;
  return value < 0 ? `-${text}` : text;
}

// The one spelling that every peer reads: no hyphens, no fraction, no zone.
function dateTime(value: Date): string {
  const iso = value.toISOString();
  if (!/^\d/.test(iso)) throw new RangeError(`XML-RPC cannot carry the year of ${iso}`);
  return `<dateTime.iso8601>${iso.slice(0, 19).replaceAll('-', '')}</dateTime.iso8601>`;
}

function escape(text: string): string {
  const at = text.search(FORBIDDEN);
  if (at >= 0)
    throw new TypeError(`XML cannot carry the character U+${hex(text.slice(at))}; use a Buffer`);
  // A parser would turn a bare carriage return into a line feed.
  return text.replace(/[&<>\r]/g, (char) => `&#${char.charCodeAt(0)};`);
}

function hex(text: string): string {
  return text.charCodeAt(0).toString(16).padStart(4, '0');
}
