import { inexactInteger, MAX_INTEGER_DIGITS } from './json-syntax.js';
import { overLimit } from '../standard-errors.js';

// Only where a value may end: in quotes, a number would pass for a key.
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?=\s*(?:[,\]}]|$))/y;

/** How a numeric `id` was spelled, for a message or an entry of a batch that spells it oddly. */
export const idLiterals = new WeakMap<object, string>();

/**
 * Parses JSON as `JSON.parse` does, but an integer that would not print back the same becomes a
 * bigint, and `explain` may throw a better error for a faulty text. It is recursive: check the
 * depth first.
 *
 * The native parser does the work. The numbers that it would spoil pass through it as strings,
 * behind a mark that the sender cannot know.
 */
export function parseExactJson(text: string, explain?: (text: string) => void): unknown {
  const mark = `#${Math.random().toString(36).slice(2)}#`;
  let quoted: string;
  let value: unknown;
  try {
    quoted = quoteNumbers(text, mark);
    value = JSON.parse(quoted);
  } catch (error) {
    explain?.(text);
    throw error;
  }
  const root = { value };
  if (quoted !== text) restore(root, 'value', mark);
  return root.value;
}

function quoteNumbers(text: string, mark: string): string {
  const parts: string[] = [];
  const envelopeDepth = /^\s*\[/.test(text) ? 2 : 1;
  let copied = 0;
  let depth = 0;
  let isMember = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at] as string;
    if (char === '"') {
      for (at++; at < text.length && text[at] !== '"'; at++) if (text[at] === '\\') at++;
    } else if (char === ':' || char === ',') {
      isMember = char === ':';
    } else if (char === '[' || char === '{') {
      depth++;
    } else if (char === ']' || char === '}') {
      depth--;
    } else if (char === '-' || (char >= '0' && char <= '9')) {
      const start = at;
      NUMBER.lastIndex = start;
      // The text is broken, which the parser will find.
      if (!NUMBER.test(text)) break;
      at = NUMBER.lastIndex - 1;
      const mayBeId = isMember && depth === envelopeDepth;
      if (at - start < 15 && !mayBeId) continue;
      const literal = text.slice(start, at + 1);
      const integer = inexactInteger(literal);
      if (integer && integer.length > MAX_INTEGER_DIGITS)
        throw overLimit('maxIntegerDigits', MAX_INTEGER_DIGITS);
      if (!integer && (!mayBeId || String(Number(literal)) === literal)) continue;
      parts.push(text.slice(copied, start), `"${mark}${integer ? 'n' : 'd'}${integer ?? literal}"`);
      copied = at + 1;
    }
  }
  return parts.join('') + text.slice(copied);
}

function restore(holder: object, key: string | number, mark: string): void {
  const members = holder as Record<string, unknown>;
  const value = members[key];
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) restore(value, index, mark);
  } else if (typeof value === 'object' && value !== null) {
    for (const name of Object.keys(value)) restore(value, name, mark);
  } else if (typeof value === 'string' && value.startsWith(mark)) {
    const literal = value.slice(mark.length + 1);
    const isInteger = value[mark.length] === 'n';
    // Even `__proto__` is an own property here, so assigning to it sets no prototype.
    members[key] = isInteger ? BigInt(literal) : Number(literal);
    if (key === 'id' && !isInteger) idLiterals.set(holder, literal);
  }
}
