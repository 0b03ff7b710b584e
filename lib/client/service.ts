import type { RpcCallOptions } from './seams/call.js';
import type { RpcServiceOptions } from './types.js';

// `await`, JSON and Nest ask any object for these, and must find nothing.
const NO_METHODS = /^(then|toJSON|on(Module|Application)[A-Z]\w*|beforeApplicationShutdown)$/;

/** An object that turns `name(...args)` into a call. */
export function serviceProxy(
  call: (name: string, params: unknown, options: RpcCallOptions) => unknown,
  { methods, ...shared }: RpcServiceOptions<Record<string, unknown>>,
): object {
  return new Proxy<Record<PropertyKey, unknown>>(
    {},
    {
      get(target, key) {
        const isMethod = typeof key === 'string' && !(key in target) && !NO_METHODS.test(key);
        if (!isMethod) return target[key];
        const { name = key, ...own } = methods?.[key] ?? {};
        return (...args: unknown[]) => call(name, toParams(args), { ...shared, ...own });
      },
    },
  );
}

// The server's rule: a sole object or array is the whole params, and all else goes by position.
function toParams(args: unknown[]): unknown {
  const [first] = args;
  const isStructured = typeof first === 'object' && first !== null && !(first instanceof Date);
  if (args.length === 1 && isStructured) return first;
  while (args.length > 0 && args.at(-1) === undefined) args.pop();
  return args.length > 0 ? args : undefined;
}
