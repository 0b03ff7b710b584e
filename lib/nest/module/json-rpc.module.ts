import {
  ConfigurableModuleBuilder,
  Inject,
  Module,
  type ConfigurableModuleAsyncOptions,
  type DynamicModule,
  type OnModuleInit,
} from '@nestjs/common';
import {
  ApplicationConfig,
  ExternalContextCreator,
  HttpAdapterHost,
  ModulesContainer,
} from '@nestjs/core';
import type { JsonRpcOptions } from '../../server/settings/options.js';
import { DEFAULT_ENDPOINT } from '../../server/settings/settings.js';
import { logEndpoints } from './boot-log.js';
import { Endpoints } from './endpoints.js';
import { LifecycleModule } from './lifecycle.module.js';
import { KEYS } from '../discovery/metadata.js';
import { mount } from '../mounting/mount.js';
import type { AppConfig } from '../internals/app-config.js';
import { checkInternals } from '../internals/check-internals.js';
import { classOfModule, listModules, type Modules } from '../internals/container.js';
import { RouteFactory } from './route-factory.js';
import { RpcServer } from './rpc-server.js';
import { RuntimeMethods } from './runtime-methods.js';

/** What `useClass` and `useExisting` of `forRootAsync` provide. */
export interface JsonRpcOptionsFactory {
  createJsonRpcOptions(): JsonRpcOptions | Promise<JsonRpcOptions>;
}

/** Options of `forRootAsync`: `useFactory` with `inject`, `useClass` or `useExisting`, and `imports`. */
export type JsonRpcAsyncOptions = ConfigurableModuleAsyncOptions<
  JsonRpcOptions,
  'createJsonRpcOptions'
>;

const { ConfigurableModuleClass: Configurable } = new ConfigurableModuleBuilder<JsonRpcOptions>({
  optionsInjectionToken: KEYS.options,
})
  .setFactoryMethodName('createJsonRpcOptions')
  .build();

function refuseBareImport(): never {
  throw new Error('Import JsonRpcModule.forRoot(), not JsonRpcModule itself.');
}

/** Serves the app's `@RpcMethod`s. Import it once, in the root module. */
@Module({
  imports: [LifecycleModule],
  providers: [
    // `forRoot` replaces it.
    { provide: KEYS.options, useFactory: refuseBareImport },
    Endpoints,
    RouteFactory,
    RuntimeMethods,
    {
      provide: RpcServer,
      inject: [Endpoints],
      useFactory: (endpoints: Endpoints) => new RpcServer(endpoints, DEFAULT_ENDPOINT),
    },
  ],
  exports: [Endpoints, RpcServer],
})
export class JsonRpcModule implements OnModuleInit {
  /**
   * Serves the app's methods, by default at `POST /rpc`. All options are optional.
   *
   * @example
   * ```ts
   * // In the `imports` of the root module:
   * JsonRpcModule.forRoot({ path: 'rpc', limits: { timeoutMs: 10_000 } });
   * ```
   */
  static forRoot(options: JsonRpcOptions = {}): DynamicModule {
    return { ...Configurable.register(options), module: JsonRpcModule, global: true };
  }

  /**
   * Serves the app's methods, with options that come from other providers.
   *
   * @example
   * ```ts
   * JsonRpcModule.forRootAsync({
   *   imports: [ConfigModule],
   *   inject: [ConfigService],
   *   useFactory: (config: ConfigService) => ({ path: config.getOrThrow<string>('RPC_PATH') }),
   * });
   * ```
   */
  static forRootAsync(options: JsonRpcAsyncOptions): DynamicModule {
    return { ...Configurable.registerAsync(options), module: JsonRpcModule, global: true };
  }

  /** @internal */
  constructor(
    @Inject(Endpoints) private readonly endpoints: Endpoints,
    @Inject(HttpAdapterHost) private readonly host: HttpAdapterHost,
    @Inject(ApplicationConfig) private readonly config: AppConfig,
    @Inject(ModulesContainer) private readonly modules: Modules,
    @Inject(ExternalContextCreator) private readonly creator: ExternalContextCreator,
  ) {
    const imports = listModules(modules).filter((each) => classOfModule(each) === JsonRpcModule);
    if (imports.length > 1) {
      throw new Error(
        'JsonRpcModule is imported twice. Import it once, in the root module; for a second path, use the option "endpoints".',
      );
    }
  }

  /** Mounts here: in an earlier hook, the route would come before Nest's middleware on Express. */
  async onModuleInit(): Promise<void> {
    checkInternals(this.creator, this.config, this.modules);
    await this.endpoints.prepare();
    // An application context has no HTTP server.
    if (this.host.httpAdapter) mount(this.endpoints.all, this.host.httpAdapter, this.config);
    logEndpoints(this.endpoints.all);
  }
}
