import { overLimit, ParseError } from '../standard-errors.js';

// Turning digits into a bigint takes more than linear time.
export const MAX_INTEGER_DIGITS = 4096;
const SCALAR = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const ESCAPE = /(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const LONG_INTEGER = /^(-[1-9]\d{14,}|[1-9]\d{15,})(?:\.0+)?$/;

/** The digits of a number that is written as an integer, and would not print back the same. */
export function inexactInteger(literal: string): string | undefined {
  const integer = LONG_INTEGER.exec(literal)?.[1];
  return integer && String(Number(integer)) !== integer ? integer : undefined;
}

/** Throws the first fault of a text, with its place. It builds nothing, but recurses. */
export function checkSyntax(text: string): void {
  let at = 0;

  function fail(expected: string): never {
    const found = at < text.length ? JSON.stringify(text[at]) : 'the end';
    throw new ParseError({
      reason: `expected ${expected} at position ${at}, found ${found}`,
      position: at,
    });
  }

  function peek(): string | undefined {
    while (text[at] === ' ' || text[at] === '\n' || text[at] === '\r' || text[at] === '\t') at++;
    return text[at];
  }

  function take(char: string): boolean {
    if (peek() !== char) return false;
    at++;
    return true;
  }

  function skip(pattern: RegExp, expected: string): void {
    pattern.lastIndex = at;
    if (!pattern.test(text)) fail(expected);
    at = pattern.lastIndex;
  }

  function string(): void {
    if (!take('"')) fail('a string');
    while (text[at] !== '"') {
      if (!(text.charCodeAt(at) >= 0x20)) fail('a closing quote');
      if (text[at++] === '\\') skip(ESCAPE, 'a valid escape');
    }
    at++;
  }

  function scalar(): void {
    const start = at;
    skip(SCALAR, 'a value');
    if (at - start <= MAX_INTEGER_DIGITS) return;
    if ((inexactInteger(text.slice(start, at))?.length ?? 0) > MAX_INTEGER_DIGITS)
      throw overLimit('maxIntegerDigits', MAX_INTEGER_DIGITS);
  }

  function members(close: string, member: () => void): void {
    if (take(close)) return;
    do member();
    while (take(','));
    if (!take(close)) fail(`"," or "${close}"`);
  }

  function property(): void {
    string();
    if (!take(':')) fail('":"');
    value();
  }

  function value(): void {
    if (take('[')) members(']', value);
    else if (take('{')) members('}', property);
    else if (peek() === '"') string();
    else scalar();
  }

  value();
  if (peek() !== undefined) fail('the end');
}
