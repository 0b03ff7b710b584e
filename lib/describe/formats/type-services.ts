import { bareName } from '../../server/reading/names.js';
import type { OpenRpcMethod } from '../openrpc-types.js';

/** What `service()` keeps for `await`, JSON and Nest, and the member that holds the prefix. */
const UNREACHABLE =
  /^(then|toJSON|on(Module|Application)[A-Z]\w*|beforeApplicationShutdown|~prefix)$/;

/** The methods that `service(prefix)` can call, by prefix and then by the rest of their names. */
export function servicesOf(
  methods: ReadonlyMap<string, OpenRpcMethod>,
  separator: string,
): Map<string, Map<string, OpenRpcMethod>> {
  const services = new Map<string, Map<string, OpenRpcMethod>>();
  for (const [name, method] of methods) {
    if (method['x-event']) continue;
    for (const [prefix, key] of splitsOf(name, separator)) {
      if (UNREACHABLE.test(key) || key in Object.prototype) continue;
      const members = services.get(prefix) ?? new Map<string, OpenRpcMethod>();
      services.set(prefix, members.set(key, method));
    }
  }
  return services;
}

/** A document does not state its separator. A `_` may be part of a word, so it counts only if a tag shows it. */
export function separatorOf(methods: readonly OpenRpcMethod[]): string {
  const used = ['/', '.'].find((each) => methods.some(({ name }) => name.includes(each)));
  if (used) return used;
  const hasPrefixAsTag = ({ name, tags }: OpenRpcMethod): boolean =>
    Boolean(tags?.some((tag) => bareName(name).startsWith(`${tag.name}_`)));
  return methods.some(hasPrefixAsTag) ? '_' : '/';
}

function splitsOf(name: string, separator: string): [prefix: string, key: string][] {
  const parts = name.split(separator);
  const splits = parts
    .map((_, at): [string, string] => [
      parts.slice(0, at).join(separator),
      parts.slice(at).join(separator),
    ])
    .filter(([prefix, key]) => prefix && key);
  if (splits.length === 0) return [['', name]];
  // `orders_get_all` may be the method `get_all` of `orders`.
  return separator === '_' ? splits : splits.slice(-1);
}
