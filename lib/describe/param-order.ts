import type { ContentDescriptor, OpenRpcMethod } from './openrpc-types.js';

/**
 * A method with no optional param before a required one, as OpenRPC demands. Params that had to
 * move are offered by name only, so nobody takes their new order for positions.
 */
export function withRequiredFirst(method: OpenRpcMethod): OpenRpcMethod {
  const { params, paramStructure } = method;
  const last = params.findLastIndex(({ required }) => required);
  if (params.slice(0, last + 1).every(({ required }) => required)) return method;
  if (paramStructure === 'by-position') {
    // A position before a required one cannot be left out.
    const filled = params.map((param, index) =>
      index < last && !param.required ? { ...param, required: true, 'x-optional': true } : param,
    );
    return { ...method, params: filled };
  }
  const order = [
    ...params.filter(({ required }) => required),
    ...params.filter(({ required }) => !required),
  ];
  return {
    ...sorted(method, namesOf(order)),
    paramStructure: 'by-name',
    ...(paramStructure !== 'by-name' && { 'x-positions': namesOf(params) }),
  };
}

/** Undoes `withRequiredFirst`. */
export function withTruePositions(given: OpenRpcMethod): OpenRpcMethod {
  const { 'x-positions': positions, ...method } = given;
  if (Array.isArray(positions)) return { ...sorted(method, positions), paramStructure: 'either' };
  const params = given.params.map((param: ContentDescriptor & { 'x-optional'?: unknown }) => {
    const { 'x-optional': isOptional, ...rest } = param;
    return isOptional === true ? { ...rest, required: false } : param;
  });
  return { ...given, params };
}

function sorted(method: OpenRpcMethod, names: unknown[]): OpenRpcMethod {
  const place = (name: string): number =>
    names.includes(name) ? names.indexOf(name) : names.length;
  const sort = <T extends { name: string }>(list: T[]): T[] =>
    [...list].sort((a, b) => place(a.name) - place(b.name));
  return {
    ...method,
    params: sort(method.params),
    examples: method.examples?.map((example) => ({ ...example, params: sort(example.params) })),
  };
}

function namesOf(params: ContentDescriptor[]): string[] {
  return params.map(({ name }) => name);
}
