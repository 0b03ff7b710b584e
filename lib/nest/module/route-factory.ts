import { Inject, Injectable } from '@nestjs/common';
import { ApplicationConfig, ExternalContextCreator } from '@nestjs/core';
import type { Route } from '../../server/dispatch/call.js';
import type { Core } from '../../server/core.js';
import { declarersOf } from '../../params/declarers.js';
import type { Definition } from '../discovery/definition.js';
import { checkEnhancers } from '../discovery/enhancer-checks.js';
import { Invocation } from '../pipeline/invocation.js';
import { globalPrefixOf, type AppConfig } from '../internals/app-config.js';
import { isSingleton, sampleOf, tokenOf } from '../internals/container.js';
import { moduleRefOf, openRequestScope } from '../internals/request-scope.js';
import { routeParamReader } from '../internals/route-args.js';
import { isValidationPipe, validatorOptionsOf } from '../internals/validation-pipe.js';
import { Pipeline, type KnownEnhancers, type PipelineTools } from '../pipeline/pipeline.js';
import { checkValidation } from '../discovery/validation-checks.js';

type Run = (invocation: Invocation) => unknown;

/** Turns a method into a route: one pipeline for all calls, or one per call if it is scoped. */
@Injectable()
export class RouteFactory {
  #readRouteParam: PipelineTools['readRouteParam'] | undefined;

  constructor(
    @Inject(ExternalContextCreator) private readonly creator: ExternalContextCreator,
    @Inject(ApplicationConfig) private readonly config: AppConfig,
  ) {}

  /** Throws on a set-up mistake. The app's global enhancers must be in place by now. */
  create(definition: Definition, { failures, logger }: Core, known?: KnownEnhancers): Route {
    const { info, binding, action, wrapper, source } = definition;
    this.#readRouteParam ??= routeParamReader(this.config);
    const tools = { creator: this.creator, readRouteParam: this.#readRouteParam, failures, known };
    // A scoped provider has no instance yet, but its prototype carries all that is read here.
    const instance = sampleOf(wrapper);
    checkEnhancers(definition, instance, this.config);
    let shared: Pipeline;
    try {
      shared = new Pipeline(definition, tools, instance);
    } catch (cause) {
      throw new Error(`${source}: ${(cause as Error).message}`, { cause });
    }
    checkValidation(definition, shared.pipes, logger);

    const run: Run = isSingleton(wrapper)
      ? (invocation) => shared.run(invocation)
      : this.#scoped(definition, tools, shared, instance.constructor);
    const method = { binding, action, globalPrefix: globalPrefixOf(this.config), failures };
    // The documents are to say what is enforced.
    const pipe = shared.pipes.find(isValidationPipe);
    const described = pipe
      ? { ...info, options: { ...info.options, validation: validatorOptionsOf(pipe) } }
      : info;
    declarersOf.set(described, declarersOf.get(info) ?? []);
    return { info: described, invoke: (call) => run(new Invocation(call, method)) };
  }

  // As Nest's router does for a request, but with the call's own view as that request.
  #scoped(definition: Definition, tools: PipelineTools, shared: Pipeline, checked: unknown): Run {
    const { wrapper, module } = definition;
    const moduleRef = moduleRefOf(module);
    return async (invocation) => {
      const [view] = invocation.args;
      let pipeline: Pipeline;
      try {
        const contextId = openRequestScope(view, wrapper, moduleRef);
        const instance = await moduleRef.resolve<object>(tokenOf(wrapper), contextId, {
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
