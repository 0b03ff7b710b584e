import { Inject, Injectable } from '@nestjs/common';
import {
  ApplicationConfig,
  ContextIdFactory,
  ExternalContextCreator,
  ModuleRef,
} from '@nestjs/core';
import type { Route } from '../../server/dispatch/call.js';
import type { Core } from '../../server/core.js';
import { declarersOf } from '../../support/declarers.js';
import type { Definition } from '../discovery/definition.js';
import { checkEnhancers } from '../discovery/enhancer-checks.js';
import { Invocation } from '../pipeline/invocation.js';
import {
  isValidationPipe,
  REQUEST_CONTEXT_ID,
  routeParamReader,
} from '../internals/nest-internals.js';
import { Pipeline, type KnownEnhancers, type PipelineTools } from '../pipeline/pipeline.js';
import { checkValidation } from '../discovery/validation-checks.js';

type Run = (invocation: Invocation) => unknown;

/** Turns a method into a route: one pipeline for all calls, or one per call if it is scoped. */
@Injectable()
export class RouteFactory {
  #readRouteParam: PipelineTools['readRouteParam'] | undefined;

  constructor(
    @Inject(ExternalContextCreator) private readonly creator: ExternalContextCreator,
    @Inject(ApplicationConfig) private readonly config: ApplicationConfig,
  ) {}

  /** Throws on a set-up mistake. The app's global enhancers must be in place by now. */
  create(definition: Definition, { failures, logger }: Core, known?: KnownEnhancers): Route {
    const { info, binding, action, wrapper, source } = definition;
    this.#readRouteParam ??= routeParamReader(this.config);
    const tools = { creator: this.creator, readRouteParam: this.#readRouteParam, failures, known };
    // A scoped provider has no instance yet, but its prototype carries all that is read here.
    const instance = (wrapper.instance ??
      Object.create((wrapper.token as { prototype: object }).prototype)) as object;
    checkEnhancers(definition, instance, this.config);
    let shared: Pipeline;
    try {
      shared = new Pipeline(definition, tools, instance);
    } catch (cause) {
      throw new Error(`${source}: ${(cause as Error).message}`, { cause });
    }
    checkValidation(definition, shared.pipes, logger);

    const isStatic = wrapper.isDependencyTreeStatic() && !wrapper.isTransient;
    const run: Run = isStatic
      ? (invocation) => shared.run(invocation)
      : this.#scoped(definition, tools, shared, instance.constructor);
    const method = { binding, action, globalPrefix: this.config.getGlobalPrefix(), failures };
    // The documents are to say what is enforced.
    const pipe = shared.pipes.find(isValidationPipe);
    const described = pipe
      ? { ...info, options: { ...info.options, validation: pipe.validatorOptions } }
      : info;
    declarersOf.set(described, declarersOf.get(info) ?? []);
    return { info: described, invoke: (call) => run(new Invocation(call, method)) };
  }

  // As Nest's router does for a request, but with the call's own view as that request.
  #scoped(definition: Definition, tools: PipelineTools, shared: Pipeline, checked: unknown): Run {
    const { wrapper, module } = definition;
    const moduleRef = module.getProviderByKey<ModuleRef>(ModuleRef).instance;
    return async (invocation) => {
      const [view] = invocation.args;
      let pipeline: Pipeline;
      try {
        const contextId = ContextIdFactory.getByRequest(view, []);
        Object.defineProperty(view, REQUEST_CONTEXT_ID, { value: contextId });
        const request = wrapper.isDependencyTreeDurable()
          ? contextId.payload
          : Object.assign(view, contextId.payload);
        moduleRef.registerRequestByContextId(request, contextId);
        const instance = await moduleRef.resolve<object>(wrapper.token, contextId, {
          strict: true,
        });
        // A factory may hand out a subclass, with enhancers that were not seen at boot.
        if (instance.constructor !== checked) checkEnhancers(definition, instance, this.config);
        pipeline = new Pipeline(definition, tools, instance, contextId);
      } catch (thrown) {
        return shared.recover(thrown, invocation);
      }
      return pipeline.run(invocation);
    };
  }
}
