import type { RpcClass } from '../../protocol/method.js';
import type { Definition } from './definition.js';
import { scopedGlobalEnhancersOf, type AppConfig } from '../internals/app-config.js';
import { findEnhancer, isBuiltWith, isSingleton, nameOf } from '../internals/container.js';
import { enhancersOn } from '../internals/decorator-metadata.js';

/** Throws where Nest would skip an enhancer without a word, as it does on a factory's instance. */
export function checkEnhancers(definition: Definition, instance: object, config: AppConfig): void {
  const { source, module, wrapper, parameters } = definition;
  const bound = [
    ...enhancersOn(instance.constructor),
    ...enhancersOn(definition.handlerOf(instance)),
  ];
  // A scoped enhancer is built only for the classes that Nest saw it on. Any other gets a hollow
  // one, whose constructor never ran.
  const wouldRun = (type: RpcClass): boolean => {
    const enhancer = findEnhancer(module, type);
    if (!enhancer) return false;
    return isSingleton(enhancer) || isBuiltWith(enhancer, wrapper);
  };
  const classes = bound.filter((enhancer) => typeof enhancer === 'function') as RpcClass[];
  const pipes = parameters
    .flatMap(({ decorator }) => decorator?.pipes ?? [])
    .filter((pipe) => typeof pipe === 'function');
  const globals = scopedGlobalEnhancersOf(config);
  const skipped =
    classes.find((type) => !wouldRun(type)) ??
    pipes.find((type) => !findEnhancer(module, type)) ??
    globals.find((enhancer) => !isBuiltWith(enhancer, wrapper));
  if (skipped) {
    const name =
      typeof skipped === 'function' ? skipped.name : (nameOf(skipped) ?? 'a global enhancer');
    throw new Error(
      `${source}: Nest would not run ${name} for it, because of the way its class is provided. ` +
        `List ${instance.constructor.name} itself in "providers", not through a factory or a value.`,
    );
  }
}
