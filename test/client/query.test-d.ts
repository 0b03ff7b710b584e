// Compiled by types.test.ts, never run. A wrong call that compiles is an error too.
import {
  InfiniteQueryObserver,
  MutationObserver,
  QueryClient,
  QueryObserver,
  skipToken,
} from '@tanstack/query-core';
import { createClient } from 'nestjs-jsonrpc-kit/client';
import { queryUtils } from 'nestjs-jsonrpc-kit/query';

interface Methods {
  get: {
    kind: 'call';
    params: { id: number } | [id: number];
    result: { name: string };
    errors: { code: 1001; data: { left: number } } | { code: 1002 };
  };
  list: { kind: 'call'; params: { cursor?: number }; result: { next: number | null } };
  ping: { kind: 'call'; params?: []; result: string };
  ticks: { kind: 'subscription'; event: number };
}

const cache = new QueryClient();
const rpc = queryUtils(createClient<Methods>({ url: '/rpc' }));
declare const id: number | undefined;

const pong = await cache.fetchQuery(rpc.queryOptions('ping'));
pong satisfies string;
// @ts-expect-error The result is a string.
pong satisfies number;
const options = rpc.queryOptions('get', id ? { id } : skipToken, {
  staleTime: 5,
  select: (user) => user.name,
});
const { data, error } = new QueryObserver(cache, options).getCurrentResult();
data satisfies string | undefined;
if (error?.code === 1001) error.data satisfies { left: number } | undefined;

const pages = rpc.infiniteQueryOptions(
  'list',
  {},
  { initialPageParam: 0, getNextPageParam: (page) => page.next },
);
new InfiniteQueryObserver(cache, pages).getCurrentResult().data!.pages[0]!.next satisfies
  number | null;
rpc.infiniteQueryOptions('list', (cursor) => ({ cursor }), {
  initialPageParam: 0,
  getNextPageParam: (page) => page.next,
});

const mutation = new MutationObserver(
  cache,
  rpc.mutationOptions('get', { onSuccess: (user) => user.name }),
);
(await mutation.mutate({ id: 1 })).name satisfies string;
const failure = mutation.getCurrentResult().error;
if (failure?.code === 1001) failure.data satisfies { left: number } | undefined;
await new MutationObserver(cache, rpc.mutationOptions('ping')).mutate();
queryUtils(createClient({ url: '/rpc' })).queryOptions('any/name', [1]);

// @ts-expect-error Wrong variables.
await mutation.mutate({ id: '1' });
// @ts-expect-error Wrong params.
rpc.queryOptions('get', { id: '1' });
// @ts-expect-error Missing params.
rpc.queryOptions('get');
// @ts-expect-error A subscription.
rpc.queryOptions('ticks');
// @ts-expect-error Wrong params in a key.
rpc.key('get', { id: '1' });
