import {
  Inject,
  Module,
  type Abstract,
  type DynamicModule,
  type FactoryProvider,
  type ModuleMetadata,
  type Type,
} from '@nestjs/common';
import { plainToInstance } from 'class-transformer';
import { createClient } from '../../client/client.js';
import type { RpcClientOptions } from '../../client/options.js';
import type { RpcCallOptions, RpcClientMiddleware } from '../../client/seams/call.js';
import type { AnyMethods, RpcClient, RpcServiceOptions } from '../../client/types.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';

/** Options of one call from a Nest client. */
export interface NestRpcCallOptions extends RpcCallOptions {
  /** Revives the result as an instance of this class; `[Class]` for an array. */
  result?: Type | [Type];
}

/** What `@InjectRpcClient()` gives: a client that can also revive results. */
export type NestRpcClient<Methods = AnyMethods> = {
  call<Result>(
    method: string,
    params: object | undefined,
    options: RpcCallOptions & { result: Type<Result> },
  ): Promise<Result>;
  call<Result>(
    method: string,
    params: object | undefined,
    options: RpcCallOptions & { result: [Type<Result>] },
  ): Promise<Result[]>;
} & RpcClient<Methods>;

/** A service proxy that is injected by an abstract class. */
export interface RpcServiceProvider extends RpcServiceOptions<
  Record<string, unknown>,
  NestRpcCallOptions
> {
  provide: Abstract<unknown>;
  prefix: string;
}

/** What `register` and `registerAsync` share. */
export interface JsonRpcClientRegistration {
  /** For `@InjectRpcClient(name)`. Default: `default`. */
  name?: string;
  services?: readonly RpcServiceProvider[];
  /** Makes them injectable in every module. Default: false. */
  global?: boolean;
}

/** Options of `registerAsync`. */
export interface JsonRpcClientAsyncOptions
  extends
    JsonRpcClientRegistration,
    Pick<ModuleMetadata, 'imports'>,
    Pick<FactoryProvider, 'inject'> {
  useFactory: (...dependencies: never[]) => RpcClientOptions | Promise<RpcClientOptions>;
}

const RULES: Rules<RpcClientOptions> = {
  url: is.either(is.text, is.object),
  fetch: is.function,
  transport: is.having('send', 'a transport such as wsClient()'),
  headers: is.either(is.recordOf(is.text), is.function),
  meta: is.object,
  timeoutMs: is.milliseconds,
  maxResponseBytes: is.count,
  id: is.either(is.oneOf('sequential', 'random', 'uuid'), is.function),
  version: is.oneOf('1.0', '2.0'),
  codec: is.having('decodeReplies', 'a codec such as xmlRpc()'),
  separator: is.text,
  batch: is.either(is.boolean, is.object),
  streamBatches: is.boolean,
  retry: is.object,
  idempotent: is.listOf(is.text),
  middleware: is.listOf(is.function),
};

const tokenOf = (name = 'default'): string => `nestjs-jsonrpc-kit:client:${name}`;

const reviveResult: RpcClientMiddleware = async (call, next) => {
  const [type] = [(call as NestRpcCallOptions).result].flat();
  return type ? (plainToInstance(type, await next()) as unknown) : next();
};

/** Injects the client that was registered under this name. */
export function InjectRpcClient(name?: string): PropertyDecorator & ParameterDecorator {
  return Inject(tokenOf(name));
}

/** Provides a client, and closes it at shutdown. Register it once for each server. */
@Module({})
export class JsonRpcClientModule {
  /**
   * Provides a client, with options that are known now.
   *
   * @example
   * ```ts
   * // In a module's `imports`. Inject the client with `@InjectRpcClient('shop')`.
   * JsonRpcClientModule.register({ name: 'shop', url: 'http://127.0.0.1:3000/rpc' });
   * ```
   */
  static register({
    name,
    services,
    global,
    ...options
  }: JsonRpcClientRegistration & RpcClientOptions): DynamicModule {
    return this.registerAsync({ name, services, global, useFactory: () => options });
  }

  /**
   * Provides a client, with options that come from other providers.
   *
   * @example
   * ```ts
   * JsonRpcClientModule.registerAsync({
   *   name: 'shop',
   *   imports: [ConfigModule],
   *   inject: [ConfigService],
   *   useFactory: (config: ConfigService) => ({ url: config.getOrThrow<string>('SHOP_URL') }),
   * });
   * ```
   */
  static registerAsync({
    name,
    services = [],
    global,
    imports,
    inject,
    useFactory,
  }: JsonRpcClientAsyncOptions): DynamicModule {
    const token = tokenOf(name);
    const connect = async (...dependencies: never[]): Promise<object> => {
      const options = await useFactory(...dependencies);
      checkOptions(`JsonRpcClientModule "${name ?? 'default'}"`, options, RULES);
      const client = createClient({
        ...options,
        middleware: [reviveResult, ...(options.middleware ?? [])],
      });
      // The last hook, so that providers can still call from their earlier ones.
      return { ...client, onApplicationShutdown: () => client.close() };
    };
    const proxies = services.map(({ provide, prefix, ...options }) => ({
      provide,
      inject: [token],
      useFactory: (client: RpcClient) => client.service(prefix, options),
    }));
    return {
      module: JsonRpcClientModule,
      global,
      imports,
      providers: [{ provide: token, inject, useFactory: connect }, ...proxies],
      exports: [token, ...services.map(({ provide }) => provide)],
    };
  }
}
