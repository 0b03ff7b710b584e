import type { RpcMethodInfo } from '../../protocol/method.js';

/** What stands between the segments of a canonical name. */
export type RpcSeparator = '/' | '.' | '_';

/** The one spelling that all spellings of a name share. */
export function nameKey(name: string, separator: RpcSeparator): string {
  return name.replace(separator === '_' ? /[._]/g : /\./g, '/');
}

/** Every name that the levels (namespace, prefix, name) spell, the canonical one first. */
export function joinNames(
  levels: readonly (readonly string[])[],
  version: number | undefined,
  separator: RpcSeparator,
): string[] {
  const paths = levels.reduce<string[]>(
    (heads, tails) => heads.flatMap((head) => tails.map((tail) => `${head}/${tail}`)),
    [''],
  );
  const suffix = version === undefined ? '' : `@${version}`;
  return [
    ...new Set(paths.map((path) => path.split(/[/.]/).filter(Boolean).join(separator) + suffix)),
  ];
}

/** The name without its `@version`. */
export function bareName(name: string): string {
  return name.replace(/@\d+$/, '');
}

/**
 * Whether a name or a `prefix/*` pattern covers a method, by any of its names. A name without a
 * version covers every version, and `math/*` covers the default handler `math` too.
 */
export function covers(
  pattern: string,
  method: Pick<RpcMethodInfo, 'name' | 'aliases'>,
  separator: RpcSeparator,
): boolean {
  const wanted = nameKey(pattern, separator);
  return [method.name, ...method.aliases].some((name) => {
    const key = nameKey(name, separator);
    if (wanted === '*' || wanted.endsWith('/*'))
      return `${bareName(key)}/`.startsWith(wanted.slice(0, -1));
    return wanted === key || wanted === bareName(key);
  });
}
