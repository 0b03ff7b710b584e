import type { PipeTransform } from '@nestjs/common';
import { slotFor } from '../params/binding.js';
import { fieldsOf, isDto, itemOf } from '../params/dto-metadata.js';
import type { RpcClass, RpcValidationOptions } from '../protocol/method.js';
import type { RpcLogger } from '../server/seams.js';
import type { Definition } from './definition.js';
import { isValidationPipe } from './nest-internals.js';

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
