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
    // Random, so that no string in the value can pass for a bigint.
    const mark =
      bigint === 'string' ? '' : crypto.getRandomValues(new Uint32Array(4)).join('x') + 'n';
    const text = JSON.stringify(
      value,
      (_, item: unknown) => (typeof item === 'bigint' ? mark + String(item) : item),
      indent,
    );
    if (!mark) return text;
    const [head, ...rest] = text.split('"' + mark);
    return String(head) + rest.map((part) => part.replace('"', '')).join('');
  }
}
