import { ValidationPipe } from '@nestjs/common';
import { slotFor } from '../../params/binding/binding.js';
import { fieldsOf, isDto } from '../../params/dto/dto-metadata.js';
import { unwrapDto, unwrapList, unwrapSchema, type Unwrap } from '../../params/binding/unwrap.js';
import { typesOf } from '../../params/typed/typed-schema.js';
import { unwrapTyped } from '../../params/typed/unwrap-typed.js';
import type { RpcValidationOptions } from '../../protocol/method.js';
import { carriedSchemaOf } from './carried-schema.js';
import type { Definition } from '../discovery/definition.js';
import { globalPipesOf, type AppConfig } from '../internals/app-config.js';
import { sampleOf } from '../internals/container.js';
import { pipesOn } from '../internals/decorator-metadata.js';
import {
  transformOptionsOf,
  validatesByOptions,
  validatorOptionsOf,
  type AppValidationPipe,
} from '../internals/validation-pipe.js';
import { usesStockPackages } from '../internals/stock-pipe.js';

/**
 * How a method finds its one argument inside the params. There is no way unless it is known what
 * the method refuses: a pipe of the app's own may make sense of any params.
 */
export function unwrapFor(definition: Definition, config: AppConfig): Unwrap | undefined {
  const { parameters, info, binding, action } = definition;
  const { params: described, validation = false } = info.options;
  if (action?.pathSlots.length) return undefined;
  const takers = parameters.filter(({ slot }) => slot);
  const sole = takers.length === 1 && takers[0]?.slot?.takes === 'whole' ? takers[0] : undefined;
  const slot = described ? slotFor(described) : sole?.slot;
  if (!slot) return undefined;
  const wrapper = sole?.slot?.name;
  const { params } = binding;

  const types = typesOf(slot.schema);
  if (types && slot.schema) {
    const isConverted = !(sole?.decorator?.pipes ?? []).every(extendsValidationPipe);
    return isConverted ? undefined : unwrapTyped(wrapper, params, slot.schema, types);
  }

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
function sharedPipes({ wrapper, handlerOf }: Definition, config: AppConfig): unknown[] {
  const instance = sampleOf(wrapper);
  return [
    ...globalPipesOf(config),
    ...pipesOn(instance.constructor),
    ...pipesOn(handlerOf(instance)),
  ];
}

function classOf(pipe: unknown): { name: string; prototype?: unknown } {
  return typeof pipe === 'function' ? pipe : (Object(pipe) as object).constructor;
}

function extendsValidationPipe(pipe: unknown): boolean {
  const type = classOf(pipe);
  return type === ValidationPipe || type.prototype instanceof ValidationPipe;
}

function validatesAsStock(pipe: unknown): boolean {
  return pipe === ValidationPipe || validatesByOptions(pipe);
}

function optionsOf(pipe: unknown): RpcValidationOptions {
  if (pipe === ValidationPipe) return {};
  const instance = pipe as AppValidationPipe;
  return { ...validatorOptionsOf(instance), transformOptions: transformOptionsOf(instance) };
}
