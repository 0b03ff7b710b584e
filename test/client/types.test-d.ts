// Compiled by types.test.ts, never run. A wrong call that compiles is an error too.
import type { Request } from 'express';
import type { NestRpcClient, RpcContext, tracked } from 'nestjs-jsonrpc-kit';
import { createClient, type Injected } from 'nestjs-jsonrpc-kit/client';
import type { Observable } from 'rxjs';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function expectType<Expected>(): <Actual>(
  actual: Actual,
  ...wrong: Same<Actual, Expected> extends true ? [] : [never]
) => void;

declare class Order {
  id: string;
  at: Date;
  note?: string;
  lines: { qty: number }[];
  total(): number;
}

declare class OrdersRpc {
  private secret(): string;
  field: number;
  get(ctx: RpcContext, id: string): Promise<Order>;
  count(request: Request, ip: Injected<string>, from: number, to?: number): Observable<number>;
  clear(ctx?: RpcContext<{ id: string }>): void;
  create(order: { sku: string }, dryRun?: boolean): bigint;
  sum(...numbers: number[]): number;
  tag(labels: Record<string, string>): string[];
}

const client = createClient({ url: '/rpc' });
const orders = client.service<OrdersRpc>('orders');
expectType<{ id: string; at: string; note?: string; lines: { qty: number }[] }>()(
  await orders.get('a'),
);
expectType<number>()(await orders.count(1));
expectType<null>()(await orders.clear());
expectType<number | bigint>()(await orders.create({ sku: 'a' }, undefined));
expectType<number>()(await orders.sum(1, 2, 3));
expectType<string[]>()(await orders.tag({ a: 'b' }));
// @ts-expect-error A wrong type.
await orders.get(1);
// @ts-expect-error A missing argument.
await orders.count();
// @ts-expect-error Alone, the object would go out as the whole params.
await orders.create({ sku: 'a' });
// @ts-expect-error No method.
await orders.field;
// @ts-expect-error Private.
await orders.secret();

expectType<unknown>()(await client.call('any/name', [1]));
expectType<number>()(await client.call<number>('any/name'));

interface Methods {
  'math/add': { params: { a: number; b: number } | [number, number]; result: number };
  'clock/now': { result: Date };
  'clock/ticks': { params: [everyMs: number]; event: { at: Date } };
  'math/half': (value: number) => Promise<number>;
}

const typed = createClient<Methods>({ url: '/rpc' });
expectType<number>()(await typed.call('math/add', [1, 2]));
expectType<string>()(await typed.call('clock/now'));
expectType<number>()(await typed.call('math/half', [4]));
expectType<
  [PromiseSettledResult<number>, PromiseSettledResult<string>, PromiseSettledResult<undefined>]
>()(
  await typed.batch([
    ['math/add', { a: 1, b: 2 }],
    ['clock/now'],
    ['math/half', [1], { notify: true }],
  ]),
);
for await (const tick of typed.subscribe('clock/ticks', () => [10]))
  expectType<{ at: string }>()(tick);
for await (const tick of client.subscribe<number>('any/name')) expectType<number>()(tick);
// @ts-expect-error Wrong params of a subscription.
typed.subscribe('clock/ticks', ['x']);
// @ts-expect-error An unknown name.
await typed.call('math/sub', [1, 2]);
// @ts-expect-error Missing params.
await typed.call('math/add');
// @ts-expect-error Wrong params.
await typed.notify('math/add', { a: 1 });
// @ts-expect-error Wrong params in a batch.
await typed.batch([['math/add', ['1', 2]]]);

// A map that states no `kind` allows both, and a prefix may be any string, also in generic code.
await typed.call('clock/ticks', [10]);
typed.subscribe('clock/now');
await createClient<any>({ url: '/rpc' }).call('any/name');
export const serviceOf = <T>(prefix: string) => client.service<T>(prefix);
export const boundOf = <T extends object>(prefix: string) => client.service<T>(prefix);
await client.service<Record<string, (id: number) => Date>>('any').read!(1);

declare const nest: NestRpcClient;
expectType<Order>()(await nest.call('orders/get', ['a'], { result: Order }));
expectType<Order[]>()(await nest.call('orders/list', [], { result: [Order] }));

type Json = string | number | null | Json[] | { [key: string]: Json };
expectType<Json>()(await client.service<{ read(): Json }>('any').read());

const stock = client.service<{
  byName(): Map<string, Set<Date>>;
  bySize(): Promise<{ counts: ReadonlyMap<'s' | 1, number> }>;
}>('stock');
expectType<{ [key: string]: string[] }>()(await stock.byName());
expectType<{ counts: { s?: number; 1?: number } }>()(await stock.bySize());

type TrackedDate = ReturnType<typeof tracked<Date>>;
declare const feed: ReturnType<
  typeof createClient<{
    generator(): AsyncGenerator<TrackedDate | number>;
    observable(): Promise<Observable<TrackedDate>>;
    declared: { event: TrackedDate };
    plain(): AsyncGenerator<{ id: string; value: number }>;
  }>
>;
for await (const event of feed.subscribe('generator')) expectType<string | number>()(event);
for await (const event of feed.subscribe('observable')) expectType<string>()(event);
for await (const event of feed.subscribe('declared')) expectType<string>()(event);
for await (const event of feed.subscribe('plain'))
  expectType<{ id: string; value: number }>()(event);
