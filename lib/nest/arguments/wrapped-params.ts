import { ValidationPipe } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { slotFor } from '../../params/binding/binding.js';
import { fieldsOf, isDto } from '../../params/dto/dto-metadata.js';
import { unwrapDto, unwrapList, unwrapSchema, type Unwrap } from '../../params/binding/unwrap.js';
import type { RpcValidationOptions } from '../../protocol/method.js';
import { carriedSchemaOf } from './carried-schema.js';
import type { Definition } from '../discovery/definition.js';
import { PIPES_METADATA, type ValidationPipeFields } from '../internals/nest-internals.js';
import { usesStockPackages } from '../internals/stock-pipe.js';

/**
 * How a method finds its one argument inside the params. There is no way unless it is known what
 * the method refuses: a pipe of the app's own may make sense of any params.
 */
export function unwrapFor(definition: Definition, config: ApplicationConfig): Unwrap | undefined {
  const { parameters, info, binding, action } = definition;
  const { params: described, validation = false } = info.options;
  if (action?.pathSlots.length) return undefined;
  const takers = parameters.filter(({ slot }) => slot);
  const sole = takers.length === 1 && takers[0]?.slot?.takes === 'whole' ? takers[0] : undefined;
  const slot = described ? slotFor(described) : sole?.slot;
  if (!slot) return undefined;
  const wrapper = sole?.slot?.name;
  const { params } = binding;

  const shared = sharedPipes(definition, config);
  // The option `params` is checked before any other pipe runs.
  const pipes = described
    ? shared.filter(extendsValidationPipe)
    : [...shared, ...(sole?.decorator?.pipes ?? [])];

  if (slot.schema) {
    const isCarried = !described && sole && slot.schema === carriedSchemaOf(slot, sole);
    const isEnforced = !isCarried || validation !== false;
    // Such as nestjs-zod's ZodValidationPipe, which applies this very schema.
    const onlyValidate = pipes.every((pipe) => classOf(pipe).name.endsWith('ValidationPipe'));
    return isEnforced && onlyValidate ? unwrapSchema(wrapper, params, slot.schema) : undefined;
  }
  if (!pipes.every(validatesAsStock)) return undefined;
  if (slot.type === Array) return unwrapList(wrapper);
  if (pipes.length > 0 && !usesStockPackages()) return undefined;
  const options = pipes.length > 0 ? optionsOf(pipes[0]) : validation;
  if (!options || !isDto(slot.type) || fieldsOf(slot.type, options).length === 0) return undefined;
  return params.length > 0 ? unwrapDto(wrapper, params, slot.type, options) : undefined;
}

/** The global, class and method pipes, as instances or classes. Scoped ones are among them. */
function sharedPipes({ wrapper, handlerOf }: Definition, config: ApplicationConfig): unknown[] {
  const instance = (wrapper.instance ??
    Object.create((wrapper.token as { prototype: object }).prototype)) as object;
  const boundTo = (target: object): unknown[] =>
    (Reflect.getMetadata(PIPES_METADATA, target) as unknown[] | undefined) ?? [];
  return [
    ...config.getGlobalPipes(),
    ...config.getGlobalRequestPipes().map(({ metatype }) => metatype),
    ...boundTo(instance.constructor),
    ...boundTo(handlerOf(instance)),
  ];
}

function classOf(pipe: unknown): { name: string; prototype?: unknown } {
  return typeof pipe === 'function' ? pipe : (Object(pipe) as object).constructor;
}

function extendsValidationPipe(pipe: unknown): boolean {
  const type = classOf(pipe);
  return type === ValidationPipe || type.prototype instanceof ValidationPipe;
}

/** Whether it is a `ValidationPipe` whose options are known, and decide what it refuses. */
function validatesAsStock(pipe: unknown): boolean {
  if (pipe === ValidationPipe) return true;
  if (!(pipe instanceof ValidationPipe) || Reflect.get(pipe, 'expectedType')) return false;
  // The class is asked, since a pipe that is watched for its errors has a `validate` of its own.
  const prototype = Object.getPrototypeOf(pipe) as object;
  const isInherited = (method: string): boolean =>
    Reflect.get(prototype, method) === Reflect.get(ValidationPipe.prototype, method);
  return (
    !Object.hasOwn(pipe, 'transform') && ['transform', 'validate', 'toValidate'].every(isInherited)
  );
}

function optionsOf(pipe: unknown): RpcValidationOptions {
  if (pipe === ValidationPipe) return {};
  const { validatorOptions, transformOptions } = pipe as ValidationPipeFields;
  return { ...validatorOptions, transformOptions };
}
