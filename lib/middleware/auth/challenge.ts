import type { Rule } from '../../support/check-options.js';

/** The realm of a strategy that is given none. */
export const DEFAULT_REALM = 'JSON-RPC';

/** What a realm must be, to stay text in a header. */
export const isRealm: Rule = [
  (value) => typeof value === 'string' && /^[\x20-\x7e]+$/.test(value),
  'printable ASCII',
];

/** What the option `header` must be. */
export const isHeaderName: Rule = [
  (value) => typeof value === 'string' && /^[\w-]+$/.test(value),
  'the name of a header',
];

/** One challenge of `WWW-Authenticate` (RFC 9110, section 11.6.1), without undefined parameters. */
export function challengeOf(scheme: string, params: Record<string, string | undefined>): string {
  const quoted = Object.entries(params).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}="${value.replace(/["\\]/g, '\\$&')}"`,
  );
  return `${scheme} ${quoted.join(', ')}`;
}
