import type { ApplicationConfig } from '@nestjs/core';
import type { RpcClass } from '../../protocol/method.js';
import type { Definition } from './definition.js';
import {
  EXCEPTION_FILTERS_METADATA,
  GUARDS_METADATA,
  INTERCEPTORS_METADATA,
  isSameProvider,
  PIPES_METADATA,
  type Wrapper,
} from '../internals/nest-internals.js';

const ENHANCER_KEYS = [
  GUARDS_METADATA,
  INTERCEPTORS_METADATA,
  PIPES_METADATA,
  EXCEPTION_FILTERS_METADATA,
];

/** Throws where Nest would skip an enhancer without a word, as it does on a factory's instance. */
export function checkEnhancers(
  definition: Definition,
  instance: object,
  config: ApplicationConfig,
): void {
  const { source, module, wrapper, parameters } = definition;
  const bound = [
    ...enhancersOn(instance.constructor),
    ...enhancersOn(definition.handlerOf(instance)),
  ];
  const built = wrapper.getEnhancersMetadata() ?? [];
  const isBuiltForIt = (enhancer: Wrapper): boolean =>
    built.some((each) => isSameProvider(each, enhancer));
  // A scoped enhancer is built only for the classes that Nest saw it on. Any other gets a hollow
  // one, whose constructor never ran.
  const wouldRun = (type: RpcClass): boolean => {
    const enhancer = module.injectables.get(type);
    return (
      !!enhancer &&
      ((enhancer.isDependencyTreeStatic() && !enhancer.isTransient) || isBuiltForIt(enhancer))
    );
  };
  const classes = bound.filter((enhancer) => typeof enhancer === 'function') as RpcClass[];
  const pipes = parameters
    .flatMap(({ decorator }) => decorator?.pipes ?? [])
    .filter((pipe) => typeof pipe === 'function');
  const globals = [
    ...config.getGlobalRequestGuards(),
    ...config.getGlobalRequestInterceptors(),
    ...config.getGlobalRequestPipes(),
  ];
  const skipped =
    classes.find((type) => !wouldRun(type)) ??
    pipes.find((type) => !module.injectables.has(type)) ??
    globals.find((enhancer) => !isBuiltForIt(enhancer));
  if (skipped) {
    const name =
      typeof skipped === 'function'
        ? skipped.name
        : (skipped.metatype?.name ?? 'a global enhancer');
    throw new Error(
      `${source}: Nest would not run ${name} for it, because of the way its class is provided. ` +
        `List ${instance.constructor.name} itself in "providers", not through a factory or a value.`,
    );
  }
}

function enhancersOn(target: object): unknown[] {
  const keys = (Reflect.getMetadataKeys(target) as string[]).filter((key) =>
    ENHANCER_KEYS.includes(key),
  );
  return keys.flatMap((key) => Reflect.getMetadata(key, target) as unknown[]);
}
