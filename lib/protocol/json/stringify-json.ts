import { toSendable } from './carried.js';

/**
 * Writes JSON, with each bigint as its digits, bare or quoted, a Map as an object and a Set as an
 * array. Nothing at all is `null`. Throws on what would lose its content, and destroys a stream.
 */
export function stringifyJson(
  given: unknown,
  bigint: 'number' | 'string' = 'number',
  indent?: number,
): string {
  if (Number.isFinite(given)) return String(given);
  const value = toSendable(given);
  try {
    return JSON.stringify(value, undefined, indent) ?? 'null';
  } catch {
    const mark = bigint === 'string' ? '' : bigintMark();
    const text = JSON.stringify(
      value,
      (_, item: unknown) => (typeof item === 'bigint' ? mark + String(item) : item),
      indent,
    );
    return mark ? bareBigints(text, mark) : text;
  }
}

/** Goes before a bigint's digits in a string. Random, so that no other string can pass for one. */
export function bigintMark(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join('x') + 'n';
}

/** Takes the mark and the quotes off each bigint in a JSON text. */
export function bareBigints(text: string, mark: string): string {
  const [head, ...rest] = text.split('"' + mark);
  return String(head) + rest.map((part) => part.replace('"', '')).join('');
}
