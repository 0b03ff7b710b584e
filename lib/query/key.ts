import { stringifyRequest } from '../client/stringify-request.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/g;

/**
 * The parts of a name, which TanStack matches from the left. Each keeps the separator before it,
 * so that `users/get` and `users.get` share a prefix but no cache entry.
 */
export function nameParts(name: string): string[] {
  const prefix = name.replace(/(^|[/.:])\*?$/, '');
  return prefix ? prefix.split(/(?=[/.:@])/) : [];
}

/**
 * Params as they are sent, in plain JSON. TanStack cannot hash a bigint, hashes all Maps and Sets
 * alike, and in a filter takes any Date for any other.
 */
export function paramsPart(params: unknown): object {
  const text = stringifyRequest({ params: params ?? undefined });
  return JSON.parse(text.replace(STRING_OR_NUMBER, keepDigits)) as object;
}

function keepDigits(token: string): string {
  const wouldRound = /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  return wouldRound ? `{"$bigint":"${token}"}` : token;
}
