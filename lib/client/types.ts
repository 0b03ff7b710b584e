import type { RpcError } from '../protocol/rpc-error.js';
import type { Tracked } from '../protocol/tracked.js';
import type { RpcCallOptions, RpcSubscribeOptions } from './seams/call.js';

/** A value as it is after going through JSON: a `Date` is a string, a `Map` an object, a `Set` an array, and methods are gone. */
export type Jsonified<T> = unknown extends T
  ? T
  : [T] extends [JsonValue]
    ? T
    : T extends { toJSON(): infer Json }
      ? Jsonified<Json>
      : T extends bigint
        ? number | bigint
        : T extends string | number | boolean | null
          ? T
          : T extends undefined | void | symbol | AnyFunction
            ? null
            : T extends readonly unknown[]
              ? { -readonly [Index in keyof T]: Jsonified<T[Index]> }
              : T extends ReadonlyMap<infer Key, infer Value>
                ? JsonMap<Key, Value>
                : T extends ReadonlySet<infer Item>
                  ? Jsonified<Item>[]
                  : { [Key in keyof T as IsData<Key, T[Key]>]: JsonMember<T[Key]> };

// Left as it is, since mapping a recursive type such as this would never end.
type JsonValue = string | number | boolean | null | JsonValue[] | { [key: string]: JsonValue };
type AnyFunction = (...args: never[]) => unknown;
type IsData<Key, Value> = Key extends symbol
  ? never
  : unknown extends Value
    ? Key
    : [Value] extends [AnyFunction]
      ? never
      : Key;
// A Map need not have every key that its type allows.
type JsonMap<Key, Value> = string extends Key
  ? { [key: string]: JsonMember<Value> }
  : number extends Key
    ? { [key: string]: JsonMember<Value> }
    : { [Name in `${Key & (string | number | bigint | boolean)}`]?: JsonMember<Value> };
type JsonMember<Value> = Value extends undefined ? undefined : Jsonified<Value>;

/** Marks a parameter that no param fills, such as `@Ip() ip: Injected<string>`, for `service()` to drop. */
export type Injected<T> = T & { readonly '~injected'?: never };

/** `RpcContext`, and the requests and responses of Node, Express and Fastify. */
type ContextLike = { oncePerMessage: unknown } | NodeMessage | { raw: NodeMessage };
type NodeMessage = { httpVersion: string } | { headersSent: boolean };

type IsContext<T> = unknown extends T
  ? false
  : NonNullable<T> extends ContextLike
    ? true
    : '~injected' extends keyof NonNullable<T>
      ? string extends keyof NonNullable<T>
        ? false
        : true
      : false;

type WithoutContext<Args extends unknown[]> = Args extends []
  ? []
  : Args extends [infer First, ...infer Rest]
    ? IsContext<First> extends true
      ? WithoutContext<Rest>
      : [First, ...WithoutContext<Rest>]
    : '0' extends keyof Args
      ? Args extends [(infer First)?, ...infer Rest]
        ? IsContext<First> extends true
          ? WithoutContext<Rest>
          : [First?, ...WithoutContext<Rest>]
        : never
      : Args;

/** A lone object would go out as the whole params, so where more may follow, a second is asked for. */
type Unambiguous<Args extends unknown[]> = Args extends
  [unknown?] | [unknown, unknown, ...unknown[]]
  ? Args
  : NonNullable<Args[0]> extends string | number | boolean | bigint | Date
    ? Args
    : Args extends [unknown?, unknown?, ...infer Rest]
      ? [Args[0], Args[1] | undefined, ...Rest]
      : Args;

/** What a Promise or an Observable ends with. */
type Unwrapped<T> = unknown extends T
  ? T
  : Awaited<T> extends {
        forEach(next: (value: infer Value) => void): Promise<void>;
        subscribe: unknown;
      }
    ? Value
    : Awaited<T>;

/** An interface from `nest-rpc docs` names its prefix, and its methods are already as a client calls them. */
type IsGenerated<T> = string extends keyof T ? false : '~prefix' extends keyof T ? true : false;

// Wrapped in an object, since a bare conditional type would refuse every string where `T` is generic.
type PrefixOf<T> = (IsGenerated<T> extends true
  ? { prefix: T['~prefix' & keyof T] & string }
  : { prefix: string })['prefix'];

/** The methods of a controller class or an interface, as a client calls them. */
export type RpcService<T> = {
  [
    Key in keyof T as Key extends string ? (T[Key] extends AnyFunction ? Key : never) : never
  ]: T[Key] extends (...args: infer Args) => infer Result
    ? IsGenerated<T> extends true
      ? T[Key]
      : (...args: Unambiguous<WithoutContext<Args>>) => Promise<Jsonified<Unwrapped<Result>>>
    : never;
};

/** Options of `service()`: those of each call, and for single methods their own. */
export interface RpcServiceOptions<T, Options = RpcCallOptions> extends RpcCallOptions {
  /** `name` is for a method whose RPC name is not that of its function. */
  methods?: { [Key in keyof T]?: Options & { name?: string } };
}

/** The methods of a client that is given no map: any name, any params. */
export type AnyMethods = Record<string, { params?: object | null; result: unknown }>;

/** The params of an entry in a map of methods. */
export type ParamsOf<Method> = Method extends (...args: infer Args) => unknown
  ? Args extends []
    ? undefined
    : [Args[0]] extends [object | undefined]
      ? Args extends [unknown?]
        ? Args[0]
        : Args
      : Args | ([] extends Args ? undefined : never)
  : 'params' extends keyof Method
    ? Method['params']
    : undefined;

/** The result of an entry in a map of methods. */
export type ResultOf<Method> = Jsonified<
  Method extends (...args: never[]) => infer Result
    ? Unwrapped<Result>
    : Method extends { result: infer Result }
      ? Result
      : unknown
>;

/**
 * The errors that an entry in a map of methods declares, told apart by `code`.
 *
 * @example
 * type OrderError = RpcErrorOf<Methods['orders/create']>;
 */
export type RpcErrorOf<Method> = Method extends { errors: infer Declared }
  ? Declared extends { code: infer Code }
    ? RpcError<'data' extends keyof Declared ? Declared['data'] : unknown> & { readonly code: Code }
    : never
  : never;

/** An entry that states no `kind` may be used in both ways. */
export type IsKind<Method, Kind> = unknown extends Method
  ? false
  : [Extract<Method, { kind: Kind }>] extends [never]
    ? false
    : true;

type CallArgs<Method, Options> =
  IsKind<Method, 'subscription'> extends true
    ? [useSubscribeInstead: never]
    : undefined extends ParamsOf<Method>
      ? [params?: ParamsOf<Method>, options?: Options]
      : [params: ParamsOf<Method>, options?: Options];

type SubscribeArgs<Params> = undefined extends Params
  ? [params?: Params | (() => Params | Promise<Params>), options?: RpcSubscribeOptions]
  : [params: Params | (() => Params | Promise<Params>), options?: RpcSubscribeOptions];

type SubscriptionArgs<Method> =
  IsKind<Method, 'call'> extends true ? [useCallInstead: never] : SubscribeArgs<ParamsOf<Method>>;

/** The subscriber gets the value of a `tracked()` event. */
type Delivered<Event> = Jsonified<Event extends Tracked<infer Value> ? Value : Event>;
type Emitted<Source> =
  Awaited<Source> extends AsyncIterable<infer Event> ? Event : Unwrapped<Source>;

type EventOf<Method> = Method extends (...args: never[]) => infer Source
  ? Delivered<Emitted<Source>>
  : Method extends { event: infer Event }
    ? Delivered<Event>
    : ResultOf<Method>;

/** One call of a batch. `{ notify: true }` makes it a notification. */
export type RpcBatchEntry<Methods> = {
  [Name in keyof Methods & string]: readonly [
    method: Name,
    ...CallArgs<Methods[Name], RpcCallOptions & { notify?: boolean }>,
  ];
}[keyof Methods & string];

type BatchResult<Methods, Entry> = Entry extends readonly [unknown, unknown, { notify: true }]
  ? undefined
  : Entry extends readonly [infer Name extends keyof Methods, ...unknown[]]
    ? ResultOf<Methods[Name]>
    : never;

/** A client. `Methods` maps names to `{ params, result }`, `{ params, event }` or to a function. */
export interface RpcClient<Methods = AnyMethods, Options = RpcCallOptions> {
  /** Resolves with the result, or rejects with an `RpcError` or one of the client's own errors. */
  call<Name extends keyof Methods & string>(
    method: Name,
    ...args: CallArgs<Methods[Name], Options>
  ): Promise<ResultOf<Methods[Name]>>;
  /** Without a map of methods, the result's type may be stated. */
  call<Result>(
    method: string extends keyof Methods ? string : never,
    params?: object | null,
    options?: Options,
  ): Promise<Result>;
  /** Resolves once the notification is delivered. */
  notify<Name extends keyof Methods & string>(
    method: Name,
    ...args: CallArgs<Methods[Name], Options>
  ): Promise<void>;
  /** Sends calls in one message. Resolves in their order, shaped like `Promise.allSettled`. */
  batch<const Entries extends readonly RpcBatchEntry<Methods>[]>(
    entries: Entries,
    options?: RpcCallOptions,
  ): Promise<{
    -readonly [Index in keyof Entries]: PromiseSettledResult<BatchResult<Methods, Entries[Index]>>;
  }>;
  /** The events of a subscription; leaving the loop ends it. Params may be a function, which is asked again after a lost connection. */
  subscribe<Name extends keyof Methods & string>(
    method: Name,
    ...args: SubscriptionArgs<Methods[Name]>
  ): AsyncIterableIterator<EventOf<Methods[Name]>>;
  /** Without a map of methods, the events' type may be stated. */
  subscribe<Event>(
    method: string extends keyof Methods ? string : never,
    ...args: SubscribeArgs<object | undefined>
  ): AsyncIterableIterator<Event>;
  /** An object whose methods call those under a prefix. */
  service<T>(prefix: PrefixOf<T>, options?: RpcServiceOptions<T, Options>): RpcService<T>;
  /** Rejects the calls that still wait, lets notifications go out, and closes the transport. */
  close(): Promise<void>;
}
