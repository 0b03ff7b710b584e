import type { RpcCallOptions } from '../client/seams/call.js';
import type { IsKind, ParamsOf, ResultOf, RpcErrorOf } from '../client/types.js';

type Key = readonly unknown[];

type CallName<Methods> = {
  [Name in keyof Methods & string]: IsKind<Methods[Name], 'subscription'> extends true
    ? never
    : Name;
}[keyof Methods & string];

// With `number` for its code, a test of `code` would single out no declared error.
type UndeclaredError = Error & {
  readonly code?: -32700 | -32600 | -32601 | -32602 | -32603;
  readonly data?: unknown;
};

/** What a query or a mutation fails with: an error that the method declares, or any other. */
export type RpcQueryError<Method> = [RpcErrorOf<Method>] extends [never]
  ? Error
  : RpcErrorOf<Method> | UndeclaredError;

/** The options that are ours, and those of TanStack's whose callbacks get an error. */
interface CommonOptions<Method> {
  /** Options of the call. */
  rpc?: Omit<RpcCallOptions, 'signal'>;
  retry?: boolean | number | ((failures: number, error: RpcQueryError<Method>) => boolean);
  retryDelay?: number | ((failures: number, error: RpcQueryError<Method>) => number);
}

interface QueryOptions<Method, Data = ResultOf<Method>> extends CommonOptions<Method> {
  select?: (data: Data) => unknown;
}

// Options are inferred as literals, but a first page of `0` stands for any number.
type Widened<T> = T extends number ? number : T extends string ? string : T;

type NextPage<Page, PageParam> = (
  page: Page,
  pages: Page[],
  pageParam: PageParam,
  pageParams: PageParam[],
) => PageParam | undefined | null;

interface InfiniteOptions<Method, PageParam> extends QueryOptions<
  Method,
  { pages: ResultOf<Method>[]; pageParams: PageParam[] }
> {
  /** The param that gets the page param, where params are an object. Default: `cursor`. */
  cursorParam?: string;
  initialPageParam: PageParam;
  getNextPageParam: NextPage<ResultOf<Method>, NoInfer<Widened<PageParam>>>;
  getPreviousPageParam?: NextPage<ResultOf<Method>, NoInfer<Widened<PageParam>>>;
}

interface MutationOptions<Method> extends CommonOptions<Method> {
  onMutate?: (params: ParamsOf<Method>) => unknown;
  onSuccess?: (data: ResultOf<Method>, params: ParamsOf<Method>, ...rest: unknown[]) => unknown;
  onError?: (error: RpcQueryError<Method>, params: ParamsOf<Method>, ...rest: unknown[]) => unknown;
  onSettled?: (
    data: ResultOf<Method> | undefined,
    error: RpcQueryError<Method> | null,
    params: ParamsOf<Method>,
    ...rest: unknown[]
  ) => unknown;
}

/** The caller's options come back. TanStack infers the error's type from `retry`. */
type Passed<Method, Own> = Omit<Own, 'rpc' | 'cursorParam' | 'retry'> &
  Pick<CommonOptions<Method>, 'retry'>;

type QueryArgs<Params, Options> = undefined extends Params
  ? [params?: Params | symbol, options?: Options]
  : [params: Params | symbol, options?: Options];

type ByName<Params> = Params extends readonly unknown[] ? never : Params;
type Variables<Params> = undefined extends Params ? Params | void : Params;

/** What `queryUtils()` returns. Options that it does not know are passed on to TanStack. */
export interface QueryUtils<Methods> {
  /** For `useQuery` and its kin. `params` may be `skipToken`. */
  queryOptions<Name extends CallName<Methods>, const Own extends object>(
    method: Name,
    ...args: QueryArgs<ParamsOf<Methods[Name]>, Own & QueryOptions<Methods[Name]>>
  ): Passed<Methods[Name], Own> & {
    queryKey: Key;
    queryFn: (context: { signal: AbortSignal }) => Promise<ResultOf<Methods[Name]>>;
  };
  /** For `useInfiniteQuery`. `params` is an object, a function of the page param, or `skipToken`. */
  infiniteQueryOptions<Name extends CallName<Methods>, PageParam, const Own extends object>(
    method: Name,
    params:
      | Partial<ByName<ParamsOf<Methods[Name]>>>
      | ((pageParam: NoInfer<Widened<PageParam>>) => ParamsOf<Methods[Name]>)
      | symbol,
    options: Own & InfiniteOptions<Methods[Name], PageParam>,
  ): Passed<Methods[Name], Omit<Own, 'initialPageParam' | 'getNextPageParam'>> & {
    queryKey: Key;
    queryFn: (context: {
      signal: AbortSignal;
      pageParam?: unknown;
    }) => Promise<ResultOf<Methods[Name]>>;
    initialPageParam: Widened<PageParam>;
    getNextPageParam: NextPage<ResultOf<Methods[Name]>, Widened<PageParam>>;
  };
  /** For `useMutation`. The variables are the params. */
  mutationOptions<Name extends CallName<Methods>, const Own extends object>(
    method: Name,
    options?: Own & MutationOptions<Methods[Name]>,
  ): Passed<Methods[Name], Own> & {
    mutationKey: Key;
    mutationFn: (params: Variables<ParamsOf<Methods[Name]>>) => Promise<ResultOf<Methods[Name]>>;
  };
  /** The key of all queries, of those under a prefix, of a method's, or of those with these params. */
  key<Name extends string = string>(
    methodOrPrefix?: Name,
    params?: Name extends keyof Methods ? Partial<ParamsOf<Methods[Name]>> : object,
  ): Key;
}
