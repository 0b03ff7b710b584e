import {
  InfiniteQueryObserver,
  MutationObserver,
  QueryClient,
  QueryObserver,
  skipToken,
} from '@tanstack/query-core';
import { RpcContext, RpcController, RpcCtx, RpcMethod } from 'nestjs-jsonrpc-kit';
import { createClient, MethodNotFoundError, RpcClient } from 'nestjs-jsonrpc-kit/client';
import { queryUtils } from 'nestjs-jsonrpc-kit/query';
import { once } from 'node:events';
import { useApp } from '../support/app';
import { until } from '../support/wait';

let signal: AbortSignal | undefined;

@RpcController()
class Methods {
  @RpcMethod() async hang(@RpcCtx() ctx: RpcContext) {
    signal = ctx.signal;
    await once(signal, 'abort');
  }
  @RpcMethod() page(cursor = 0, size = 1) {
    return { from: cursor, next: cursor + size };
  }
}

const app = useApp({ providers: [Methods] });
let client: RpcClient;
let cache: QueryClient;
let rpc: ReturnType<typeof queryUtils<any, any>>;

beforeEach(() => {
  client = createClient({ url: app.url });
  cache = new QueryClient();
  rpc = queryUtils(client);
});
afterEach(() => {
  cache.clear();
  return client.close();
});

it("aborts the method's signal when the query is cancelled", async () => {
  const fetching = cache.prefetchQuery(rpc.queryOptions('hang'));
  await until(() => signal);
  await cache.cancelQueries({ queryKey: rpc.key('hang') });
  await until(() => signal!.aborted);
  await fetching;
  expect(cache.isFetching()).toBe(0);
});

it('fetches nothing for skipToken, and shows no data of other params', async () => {
  await cache.fetchQuery(rpc.queryOptions('page'));
  const observer = new QueryObserver(cache, rpc.queryOptions('page', skipToken));
  const stop = observer.subscribe(() => undefined);
  expect(observer.getCurrentResult()).toMatchObject({ fetchStatus: 'idle', data: undefined });
  observer.setOptions(rpc.queryOptions('page', [4]));
  await until(() => observer.getCurrentResult().isSuccess);
  expect(cache.getQueryData(rpc.key('page', [4]))).toEqual({ from: 4, next: 5 });
  stop();
});

it.each([
  [undefined, ['users/get', 'users.get', 'users/getAll', 'users2/get']],
  ['users', ['users/get', 'users.get', 'users/getAll']],
  ['users/', ['users/get', 'users.get', 'users/getAll']],
  ['users/get', ['users/get']],
])('invalidates by the prefix %s', async (prefix, expected) => {
  const names = ['users/get', 'users.get', 'users/getAll', 'users2/get'];
  const keyOf = (name: string) => rpc.queryOptions(name, { id: 1 }).queryKey;
  for (const name of names) cache.setQueryData(keyOf(name), name);
  await cache.invalidateQueries({ queryKey: rpc.key(prefix) });
  expect(names.filter((name) => cache.getQueryState(keyOf(name))!.isInvalidated)).toEqual(expected);
});

it('keeps apart the params that are sent differently, and the clients', () => {
  const big = 2n ** 64n;
  const values = [
    big,
    big + 1n,
    String(big),
    new Date(0),
    new Date(1),
    new Set([1]),
    new Set([2]),
    0.5,
  ];
  values.forEach((value, at) => cache.setQueryData(rpc.queryOptions('a', { value }).queryKey, at));
  cache.setQueryData(queryUtils(client, { keyPrefix: 'other' }).key('a', { value: big }), -1);
  const found = values.map((value) =>
    cache.getQueriesData({ queryKey: rpc.key('a', { value }) }).map(([, at]) => at),
  );
  expect(found).toEqual(values.map((_, at) => [at]));
});

it.each([
  ['an object', { size: 2 }],
  ['a function', (cursor: number) => [cursor, 2]],
])('pages with params that are %s', async (_, params) => {
  const paging = { initialPageParam: 0, getNextPageParam: (page: any) => page.next };
  await cache.fetchQuery(rpc.queryOptions('page', { size: 2, cursor: 0 }));
  const observer = new InfiniteQueryObserver(
    cache,
    rpc.infiniteQueryOptions('page', params, paging),
  );
  await observer.refetch();
  expect((await observer.fetchNextPage()).data!.pages).toEqual([
    { from: 0, next: 2 },
    { from: 2, next: 4 },
  ]);
  expect(cache.getQueriesData({ queryKey: rpc.key('page') })).toHaveLength(2);
  expect(() => rpc.infiniteQueryOptions('page', [1], paging)).toThrow('give a function');
});

it("mutates, and fails with the client's errors", async () => {
  const onSuccess = jest.fn();
  const mutation = new MutationObserver(cache, rpc.mutationOptions('page', { onSuccess }));
  expect(await mutation.mutate([1, 2])).toEqual({ from: 1, next: 3 });
  expect(onSuccess).toHaveBeenCalledTimes(1);
  await expect(cache.fetchQuery(rpc.queryOptions('none'))).rejects.toThrow(MethodNotFoundError);
});
