import type { RpcMethodInfo } from '../../protocol/method.js';

const NO_OBJECTS: unknown[] = [String, Number, Boolean, BigInt, Date, Array];

/**
 * The params of a call whose format has positions alone. A sole argument is the whole params
 * where the method takes them whole; a sole object also where it cannot be the first param.
 */
export function unwrapSoleArgument(given: unknown, method: RpcMethodInfo): unknown {
  if (!Array.isArray(given) || given.length !== 1) return given;
  const sole: unknown = given[0];
  const [first] = method.params;
  if (Array.isArray(sole)) return !first && method.openParams ? sole : given;
  if (Object.prototype.toString.call(sole) !== '[object Object]') return given;
  if (!first) return isList(method.openParams?.type) ? given : sole;
  const isNamed =
    first.owner ?? method.options.params ?? (isList(first.type) || NO_OBJECTS.includes(first.type));
  return isNamed ? sole : given;
}

function isList(type: unknown): boolean {
  return type === Array || Array.isArray(type);
}
