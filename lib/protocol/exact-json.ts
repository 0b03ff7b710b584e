import { overLimit, ParseError } from './standard-errors.js';

// Turning digits into a bigint takes more than linear time.
const MAX_INTEGER_DIGITS = 4096;
const SCALAR = /true|false|null|(-?(?:0|[1-9]\d*))(\.\d+)?([eE][+-]?\d+)?/y;
const ESCAPE = /(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

/** How each object's numeric `id` was spelled, for the objects that `parseExactJson` made. */
export const idLiterals = new WeakMap<object, string>();

/**
 * Parses JSON as `JSON.parse` does, but an integer that would not print back the same becomes a
 * bigint, and an error says where it is. It is slower, and recursive: check the depth first.
 */
export function parseExactJson(text: string): unknown {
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

  function string(): string {
    if (!take('"')) fail('a string');
    const start = at - 1;
    let hasEscapes = false;
    while (text[at] !== '"') {
      if (!(text.charCodeAt(at) >= 0x20)) fail('a closing quote');
      if (text[at++] !== '\\') continue;
      ESCAPE.lastIndex = at;
      if (!ESCAPE.test(text)) fail('a valid escape');
      at = ESCAPE.lastIndex;
      hasEscapes = true;
    }
    at++;
    return hasEscapes
      ? (JSON.parse(text.slice(start, at)) as string)
      : text.slice(start + 1, at - 1);
  }

  function scalar(): unknown {
    SCALAR.lastIndex = at;
    const [literal, integer, fraction = '', exponent] = SCALAR.exec(text) ?? fail('a value');
    at += literal.length;
    if (!integer) return literal === 'null' ? null : literal === 'true';
    const number = Number(literal);
    if (integer.length < 16 || exponent || /[1-9]/.test(fraction) || String(number) === integer)
      return number;
    if (integer.length > MAX_INTEGER_DIGITS)
      throw overLimit('maxIntegerDigits', MAX_INTEGER_DIGITS);
    return BigInt(integer);
  }

  function members(close: string, member: () => void): void {
    if (take(close)) return;
    do member();
    while (take(','));
    if (!take(close)) fail(`"," or "${close}"`);
  }

  function value(): unknown {
    if (take('[')) {
      const array: unknown[] = [];
      members(']', () => array.push(value()));
      return array;
    }
    if (!take('{')) return peek() === '"' ? string() : scalar();
    const object: Record<string, unknown> = {};
    members('}', () => {
      const key = string();
      if (!take(':')) fail('":"');
      const start = at;
      const item = value();
      if (key === 'id' && typeof item === 'number')
        idLiterals.set(object, text.slice(start, at).trim());
      // Assigning to `__proto__` would set the prototype.
      if (key !== '__proto__') object[key] = item;
      else
        Object.defineProperty(object, key, {
          value: item,
          enumerable: true,
          writable: true,
          configurable: true,
        });
    });
    return object;
  }

  const result = value();
  if (peek() !== undefined) fail('the end');
  return result;
}
