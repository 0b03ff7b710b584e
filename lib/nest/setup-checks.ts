import type { PipeTransform } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { slotFor } from '../params/binding.js';
import { fieldsOf, isDto, itemOf } from '../params/dto-metadata.js';
import type { RpcClass, RpcValidationOptions } from '../protocol/method.js';
import type { RpcLogger } from '../server/seams.js';
import type { Definition } from './definition.js';
import {
  EXCEPTION_FILTERS_METADATA,
  GUARDS_METADATA,
  INTERCEPTORS_METADATA,
  isValidationPipe,
  PIPES_METADATA,
  type Wrapper,
} from './nest-internals.js';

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
  const isBuiltForIt = (enhancer: Wrapper): boolean =>
    wrapper.getEnhancersMetadata()?.includes(enhancer) ?? false;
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

/** Throws, or warns, where a method's DTOs cannot be validated as they were meant to be. */
export function checkValidation(
  definition: Definition,
  pipes: PipeTransform[],
  logger: RpcLogger,
): void {
  const { source, parameters, info, options } = definition;
  const { validation, params } = info.options;
  const hasOwnPipes = parameters.some(({ decorator }) => decorator?.pipes?.length);
  for (const { slot } of parameters) {
    if (slot?.type === Function && !slot.schema)
      logger.warn(
        `${source}: the class of "${slot.name}" was imported with "import type", so it is not validated. Import it as a value.`,
      );
  }
  if (pipes.some(isValidationPipe)) {
    if (options.validation) {
      logger.warn(
        `${source}: its option "validation" has no effect, since the app's ValidationPipe validates it with its own options.`,
      );
    }
    return;
  }
  if (!validation || !validation.whitelist || hasOwnPipes) return;
  const slots = params ? [slotFor(params)] : parameters.flatMap(({ slot }) => slot ?? []);
  for (const type of slots
    .map((slot) => (slot.schema ? undefined : itemOf(slot.type)))
    .filter(isDto)) {
    if (fieldsOf(type, {}).length === 0 && pipes.length === 0) {
      logger.warn(
        `${source}: ${type.name} has no class-validator rules, so none of its properties is let through. Add rules, or set "validation: false".`,
      );
    }
    checkNestedTypes(source, type, validation, new Set());
  }
}

function checkNestedTypes(
  source: string,
  type: RpcClass,
  validation: RpcValidationOptions,
  seen: Set<RpcClass>,
): void {
  if (seen.has(type) || validation.transformOptions) return;
  seen.add(type);
  for (const { property, rules, hasType, hasTransform, transformedType } of fieldsOf(
    type,
    validation,
  )) {
    if (isDto(transformedType)) checkNestedTypes(source, transformedType, validation, seen);
    if (!hasType && !hasTransform && rules.some((rule) => rule.type === 'nestedValidation')) {
      throw new Error(
        `${source}: ${type.name}.${property} has @ValidateNested() but no class to validate it as. Add @Type(() => ItsClass).`,
      );
    }
  }
}

function enhancersOn(target: object): unknown[] {
  const keys = (Reflect.getMetadataKeys(target) as string[]).filter((key) =>
    ENHANCER_KEYS.includes(key),
  );
  return keys.flatMap((key) => Reflect.getMetadata(key, target) as unknown[]);
}
