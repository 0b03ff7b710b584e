import type { RpcCallOptions } from '../client/seams/call.js';
import type { RpcClient } from '../client/types.js';
import { nameParts, paramsPart } from './key.js';
import type { QueryUtils } from './types.js';

/** Options of `queryUtils()`. */
export interface QueryUtilsOptions {
  /** The first member of every key. Clients that share a cache each need their own. Default: `rpc`. */
  keyPrefix?: string;
}

interface Options {
  rpc?: RpcCallOptions;
  cursorParam?: string;
  initialPageParam?: unknown;
}

interface FetchContext {
  signal: AbortSignal;
  pageParam?: unknown;
}

/**
 * Makes options and keys for TanStack Query from a client's methods.
 *
 * @example
 * const user = useQuery(queryUtils(client).queryOptions('users/get', { id: 1 }));
 */
export function queryUtils<Methods, CallOptions>(
  client: RpcClient<Methods, CallOptions>,
  { keyPrefix = 'rpc' }: QueryUtilsOptions = {},
): QueryUtils<Methods> {
  const untyped = client as unknown as RpcClient;
  const call = (method: string, params: unknown, options?: RpcCallOptions): Promise<unknown> =>
    untyped.call(method, params as object, options);

  function key(name = '', params?: unknown): unknown[] {
    const start = [keyPrefix, nameParts(name)];
    return params === undefined || params === null ? start : [...start, paramsPart(params)];
  }

  // TanStack's `skipToken` is known by being a symbol. Its key is one under which no data lies.
  const skipped = (method: string, token: symbol, options: object) => ({
    ...options,
    queryKey: [...key(method), 'skipped'],
    queryFn: token,
  });

  const utils = {
    key,
    queryOptions(method: string, params?: unknown, { rpc, ...options }: Options = {}) {
      if (typeof params === 'symbol') return skipped(method, params, options);
      return {
        ...options,
        queryKey: key(method, params),
        queryFn: ({ signal }: FetchContext) => call(method, params, { ...rpc, signal }),
      };
    },
    infiniteQueryOptions(method: string, params: unknown, own: Options = {}) {
      const { rpc, cursorParam = 'cursor', ...options } = own;
      if (typeof params === 'symbol') return skipped(method, params, options);
      const paramsOf = pager(params, cursorParam);
      return {
        ...options,
        queryKey: [...key(method), paramsPart(paramsOf(options.initialPageParam)), 'infinite'],
        queryFn: ({ signal, pageParam }: FetchContext) =>
          call(method, paramsOf(pageParam), { ...rpc, signal }),
      };
    },
    mutationOptions: (method: string, { rpc, ...options }: Options = {}) => ({
      ...options,
      mutationKey: key(method),
      mutationFn: (params: unknown) => call(method, params, rpc),
    }),
  };
  return utils as unknown as QueryUtils<Methods>;
}

/** Gives the function that makes a page's params. */
function pager(params: unknown, cursorParam: string): (pageParam: unknown) => unknown {
  if (typeof params === 'function') return params as (pageParam: unknown) => unknown;
  if (Array.isArray(params))
    throw new TypeError(
      'infiniteQueryOptions(): params by position have no place for the cursor; give a function, such as (cursor) => [cursor].',
    );
  return (pageParam) => {
    if (pageParam === undefined || pageParam === null) return params;
    return { ...(params as object), [cursorParam]: pageParam };
  };
}
