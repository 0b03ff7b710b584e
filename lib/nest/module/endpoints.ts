import { Inject, Injectable, Logger, type Type } from '@nestjs/common';
import { ApplicationConfig, ModuleRef, ModulesContainer } from '@nestjs/core';
import type { RpcMethodOptions } from '../../protocol/method.js';
import type { Route } from '../../server/dispatch/call.js';
import { Endpoint } from '../../server/endpoint.js';
import type { JsonRpcOptions } from '../../server/settings/options.js';
import type { RpcMiddleware, RpcMiddlewareFunction } from '../../server/seams/middleware.js';
import { resolveSettings, type Settings } from '../../server/settings/settings.js';
import { logUnknownTypes } from './boot-log.js';
import { define, type Definition } from '../discovery/definition.js';
import { definitionsOn, explore } from '../discovery/explorer.js';
import { translateException } from '../errors/http-errors.js';
import type { AppConfig } from '../internals/app-config.js';
import { findProvider, listModules, type Modules } from '../internals/container.js';
import { KEYS } from '../discovery/metadata.js';
import type { KnownEnhancers } from '../pipeline/pipeline.js';
import { RouteFactory } from './route-factory.js';
import { declareFunction, type RpcHandler } from './runtime-methods.js';
import { logLooseResults, shapeFor } from './strict-routes.js';
import { unwrapFor } from '../arguments/wrapped-params.js';

type Listed = Settings['middleware'][number];

/** The app's endpoints, and the step that fills them with its methods and middleware. */
@Injectable()
export class Endpoints {
  /** `default` comes first. */
  readonly all: Endpoint[];
  isReady = false;
  /** What `add` was asked before the app's global enhancers were known. */
  #early: (() => void)[] | undefined = [];

  constructor(
    @Inject(KEYS.options) options: JsonRpcOptions,
    @Inject(ModulesContainer) private readonly modules: Modules,
    @Inject(ModuleRef) private readonly moduleRef: ModuleRef,
    @Inject(RouteFactory) private readonly routes: RouteFactory,
    @Inject(ApplicationConfig) private readonly config: AppConfig,
  ) {
    const logger = new Logger('JsonRpc');
    const report = {
      warn: (message: string) => logger.warn(message),
      error: (message: string, stack?: string) => {
        if (stack) logger.error(message, stack);
        else logger.error(message);
      },
    };
    this.all = resolveSettings(options).map(
      (settings) => new Endpoint(settings, report, translateException),
    );
  }

  /** Runs once, when the app's global enhancers are in place. Throws on a set-up mistake. */
  async prepare(): Promise<void> {
    const declarations = explore(this.modules);
    const settings = this.all.map((endpoint) => endpoint.settings);
    const known: KnownEnhancers = new Map();
    const definitions: Definition[] = [];
    for (const endpoint of this.all) {
      for (const definition of definitionsOn(endpoint.settings, settings, declarations)) {
        endpoint.core.router.add(this.#route(definition, endpoint, known));
        definitions.push(definition);
      }
    }
    logUnknownTypes(definitions);

    for (const endpoint of this.all) endpoint.settings.docs?.publish(endpoint);
    const early = this.#early ?? [];
    this.#early = undefined;
    for (const add of early) add();
    for (const endpoint of this.all) logLooseResults(endpoint.methods(), endpoint.settings);

    const instances = new Map<Listed, RpcMiddleware>();
    for (const listed of new Set(settings.flatMap(({ middleware }) => middleware))) {
      const middleware = await this.#instantiate(listed);
      await middleware.setup?.(
        this.all.filter((endpoint) => endpoint.settings.middleware.includes(listed)),
      );
      instances.set(listed, middleware);
    }
    for (const endpoint of this.all) {
      const own = endpoint.settings.middleware.map(
        (listed) => instances.get(listed) as RpcMiddleware,
      );
      endpoint.settings.middlewareInstances = own;
      endpoint.core.dispatcher.use(
        own.map((middleware) => (ctx, next) => middleware.use(ctx, next)),
      );
    }
    for (const endpoint of this.all) {
      for (const transport of endpoint.settings.transports) transport.setup?.(endpoint);
    }
    this.isReady = true;
  }

  /** Adds a plain function to an endpoint. Throws, and changes nothing, on a mistake. */
  add(
    endpoint: Endpoint,
    names: string | readonly string[],
    handler: RpcHandler,
    options: RpcMethodOptions,
  ): void {
    const definition = define(
      declareFunction(names, handler, options, this.modules),
      endpoint.settings,
    );
    const add = (): void => endpoint.core.router.add(this.#route(definition, endpoint));
    if (this.#early) this.#early.push(add);
    else add();
  }

  #route(definition: Definition, endpoint: Endpoint, known?: KnownEnhancers): Route {
    const route = this.routes.create(definition, endpoint.core, known);
    definition.binding.unwrap = unwrapFor(definition, this.config);
    return { ...route, shape: shapeFor(route.info, endpoint.settings) };
  }

  async #instantiate(listed: Listed): Promise<RpcMiddleware> {
    if (typeof listed !== 'function') return listed;
    if (!Function.prototype.toString.call(listed).startsWith('class'))
      return { use: listed as RpcMiddlewareFunction };
    const type = listed as Type<RpcMiddleware>;
    const isProvided = listModules(this.modules).some((module) => findProvider(module, type));
    try {
      const instance = isProvided
        ? this.moduleRef.get(type, { strict: false })
        : await this.moduleRef.create(type);
      if (typeof instance.use !== 'function')
        throw new TypeError('it has no method use(ctx, next)');
      return instance;
    } catch (cause) {
      const remedy =
        'List it in the "providers" of a module that has its dependencies, in the default scope.';
      throw new Error(
        `The middleware ${type.name} cannot be used. ${remedy} ${(cause as Error).message}`,
        { cause },
      );
    }
  }
}
