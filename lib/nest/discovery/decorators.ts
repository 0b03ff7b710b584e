import {
  createParamDecorator,
  Injectable,
  type ArgumentsHost,
  type ExecutionContext,
  type PipeTransform,
  type ScopeOptions,
  type Type,
} from '@nestjs/common';
import type { RpcMethodOptions } from '../../protocol/method.js';
import { RpcContext } from '../../server/seams/context.js';
import { checkOptions, is, isRecord, type Rules } from '../../support/check-options.js';
import {
  KEYS,
  type ControllerMetadata,
  type MethodMetadata,
  type NamespaceMetadata,
  type ParamMetadata,
  type RpcParamOptions,
} from './metadata.js';
import { callerOf } from './origin.js';
import { markAsEntryPoint, scopeOptionsOf } from '../internals/decorator-metadata.js';

type Pipe = PipeTransform | Type<PipeTransform>;
type Names = string | readonly string[];

/** Options of `@RpcController`. `scope` and `durable` are those of `@Injectable`. */
export interface RpcControllerOptions extends ScopeOptions {
  /** The endpoints that its methods are on. Default: `['default']`. */
  endpoints?: readonly string[];
}

const CONTROLLER_RULES: Rules<RpcControllerOptions> = {
  endpoints: is.listOf(is.text, 1),
  scope: is.integer(0, 2),
  durable: is.boolean,
};

/** Options of `@RpcNamespace`. */
export interface RpcNamespaceOptions {
  /** Modules whose methods get this prefix before their own. They must still be imported. */
  children?: readonly Type<unknown>[];
}

const NAMESPACE_RULES: Rules<RpcNamespaceOptions> = { children: is.listOf(is.function) };

// TypeScript ends an example at an "@" that starts a line or follows a space, even in a fenced
// block. So the examples here show class and method decorators as inline code.

/**
 * Marks a provider or a controller whose `@RpcMethod`s are exposed under a prefix, or several.
 *
 * @example
 * With `@RpcController('math')` on a provider, and `@RpcMethod()` on its method `add`:
 * ```ts
 * await client.call('math/add', { a: 2, b: 3 });
 * ```
 */
export function RpcController(prefix?: Names, options?: RpcControllerOptions): ClassDecorator;
/**
 * Marks a provider or a controller whose `@RpcMethod`s are exposed without a prefix.
 *
 * @example
 * With `@RpcController({ endpoints: ['admin'] })` on a provider, and `@RpcMethod()` on `uptime`:
 * ```ts
 * await adminClient.call('uptime');
 * ```
 */
export function RpcController(options: RpcControllerOptions): ClassDecorator;
export function RpcController(
  first?: Names | RpcControllerOptions,
  second?: RpcControllerOptions,
): ClassDecorator {
  const [prefix = '', given = {}] = isRecord(first) ? [undefined, first] : [first, second];
  const options: RpcControllerOptions = given;
  return (target) => {
    checkOptions(`@RpcController on ${target.name}`, options, CONTROLLER_RULES);
    const { endpoints, ...scope } = options;
    const metadata: ControllerMetadata = { prefixes: toList(prefix, target.name), endpoints };
    Reflect.defineMetadata(KEYS.controller, metadata, target);
    markAsEntryPoint(target);
    Injectable({ ...scopeOptionsOf(target), ...scope })(target);
  };
}

/**
 * Exposes a method under a name, or several. No name: the function's. `''`: the prefix itself.
 *
 * @example
 * With `@RpcMethod('subtract')` on `minus(a: number, b: number)`, under the prefix `math`:
 * ```ts
 * await client.call('math/subtract', { a: 5, b: 3 });
 * await client.call('math/subtract', [5, 3]);
 * ```
 */
export function RpcMethod(name?: Names, options?: RpcMethodOptions): MethodDecorator;
/**
 * Exposes a method under the function's name, with options.
 *
 * @example
 * With `@RpcMethod({ timeoutMs: 1000 })` on `add(a: number, b: number)`, under the prefix `math`:
 * ```ts
 * await client.call('math/add', [2, 3]);
 * ```
 */
export function RpcMethod(options: RpcMethodOptions): MethodDecorator;
export function RpcMethod(
  first?: Names | RpcMethodOptions,
  second?: RpcMethodOptions,
): MethodDecorator {
  return expose(false, callerOf(RpcMethod), first, second);
}

/**
 * Exposes a method that returns an Observable or an async iterable, whose values follow as events.
 *
 * @example
 * With `@RpcSubscription('ticks')` on a method that returns `interval(1000)`, under `clock`:
 * ```ts
 * for await (const tick of client.subscribe('clock/ticks')) console.log(tick);
 * ```
 */
export function RpcSubscription(name?: Names, options?: RpcMethodOptions): MethodDecorator;
/**
 * Exposes a subscription under the function's name, with options.
 *
 * @example
 * With `@RpcSubscription({ summary: 'Counts seconds' })` on `ticks()`, under the prefix `clock`:
 * ```ts
 * for await (const tick of client.subscribe('clock/ticks')) console.log(tick);
 * ```
 */
export function RpcSubscription(options: RpcMethodOptions): MethodDecorator;
export function RpcSubscription(
  first?: Names | RpcMethodOptions,
  second?: RpcMethodOptions,
): MethodDecorator {
  return expose(true, callerOf(RpcSubscription), first, second);
}

function expose(
  isSubscription: boolean,
  caller: MethodMetadata['caller'],
  first?: Names | RpcMethodOptions,
  second?: RpcMethodOptions,
): MethodDecorator {
  const [name, options = {}] = isRecord(first) ? [undefined, first] : [first, second];
  return (target, key, descriptor?: PropertyDescriptor) => {
    const where = `${(typeof target === 'function' ? target : target.constructor).name}.${String(key)}`;
    const written: unknown = descriptor?.value;
    if (typeof target === 'function' || typeof written !== 'function' || typeof key !== 'string') {
      throw new Error(`${where}: @RpcMethod goes on an ordinary instance method. Make it one.`);
    }
    if (Reflect.hasOwnMetadata(KEYS.method, target, key)) {
      throw new Error(`${where}: it has @RpcMethod twice. For several names, give one an array.`);
    }
    const metadata: MethodMetadata = {
      names: toList(name ?? key, where),
      options,
      isSubscription,
      written,
      caller,
    };
    Reflect.defineMetadata(KEYS.method, metadata, target, key);
  };
}

/**
 * Puts a prefix, or several, before every RPC controller that this Nest module declares.
 *
 * @example
 * With `@RpcNamespace('billing')` on the module that provides `invoices/get`:
 * ```ts
 * await client.call('billing/invoices/get', { id: 7 });
 * ```
 */
export function RpcNamespace(prefix: Names, options: RpcNamespaceOptions = {}): ClassDecorator {
  return (target) => {
    checkOptions(`@RpcNamespace on ${target.name}`, options, NAMESPACE_RULES);
    const metadata: NamespaceMetadata = {
      prefixes: toList(prefix, target.name),
      children: options.children ?? [],
    };
    Reflect.defineMetadata(KEYS.namespace, metadata, target);
  };
}

// Recorded as Nest's custom decorators are, so that Nest instantiates pipes given as classes.
// The factory runs only when the same method is called as a REST action.
const record = createParamDecorator(
  ({ rpcTakes, name = '' }: ParamMetadata, context: ExecutionContext) => {
    const { body } = context.switchToHttp().getRequest<{ body?: Record<string, unknown> }>();
    if (rpcTakes === 'context') return undefined;
    return rpcTakes === 'whole' ? body : body?.[name];
  },
) as (data: ParamMetadata, ...pipes: Pipe[]) => ParameterDecorator;

/**
 * The parameter takes the whole `params`.
 *
 * @example
 * ```ts
 * // Takes { "a": 2, "b": 3 } or [2, 3].
 * add(@RpcParams() { a, b }: AddDto): number {
 *   return a + b;
 * }
 * ```
 */
export function RpcParams(...pipes: Pipe[]): ParameterDecorator {
  return record({ rpcTakes: 'whole' }, ...pipes);
}

/**
 * The parameter takes one param, by this name or by its position.
 *
 * @example
 * ```ts
 * // Takes { "id": "7" } or ["7"].
 * find(@RpcParam('id', ParseIntPipe) id: number): Promise<Order> {
 *   return this.orders.find(id);
 * }
 * ```
 */
export function RpcParam(
  name: string,
  options?: RpcParamOptions | Pipe,
  ...pipes: Pipe[]
): ParameterDecorator {
  const isPipe = typeof options === 'function' || (options !== undefined && 'transform' in options);
  return isPipe
    ? record({ rpcTakes: 'one', name }, options, ...pipes)
    : record({ rpcTakes: 'one', name, options }, ...pipes);
}

/**
 * The parameter takes the call's `RpcContext`.
 *
 * @example
 * ```ts
 * address(@RpcCtx() ctx: RpcContext): string | undefined {
 *   return ctx.ip;
 * }
 * ```
 */
export function RpcCtx(): ParameterDecorator {
  return record({ rpcTakes: 'context' });
}

/** The context of the call, inside any guard, interceptor or filter; `undefined` for REST. */
export function getRpcContext<User = unknown>(host: ArgumentsHost): RpcContext<User> | undefined {
  const context = host.getArgByIndex<unknown>(3);
  return context instanceof RpcContext ? (context as RpcContext<User>) : undefined;
}

function toList(names: unknown, where: string): string[] {
  const list: unknown[] = [names].flat();
  if (list.length > 0 && list.every((name) => typeof name === 'string')) return list;
  throw new Error(`${where}: a name must be a string, or a non-empty array of strings.`);
}
