import type { PipeTransform } from '@nestjs/common';
import { slotFor, type Slot } from '../../params/binding/binding.js';
import { flawsOf } from '../../params/dto/dto-flaws.js';
import { fieldsOf, isDto, itemOf } from '../../params/dto/dto-metadata.js';
import { classesIn } from '../../params/typed/typed-schema.js';
import { schemaOfClass } from '../../params/schema/schema-check.js';
import type { RpcClass, RpcValidationOptions } from '../../protocol/method.js';
import type { RpcLogger } from '../../server/seams/logger.js';
import type { Definition } from './definition.js';
import {
  expectedTypeOf,
  isValidationPipe,
  transformOptionsOf,
  validatorOptionsOf,
} from '../internals/validation-pipe.js';

/** The properties that each log has been told of. */
const reported = new WeakMap<RpcLogger, Map<RpcClass, Set<string>>>();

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
  warnOfFlaws(definition, pipes, logger);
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
  for (const type of slots.flatMap(dtosOf)) {
    if (fieldsOf(type, {}).length === 0 && pipes.length === 0) {
      logger.warn(
        `${source}: ${type.name} has no class-validator rules, so none of its properties is let through. Add rules, or set "validation: false".`,
      );
    }
    checkNestedTypes(source, type, validation, new Set());
  }
}

/** The classes that class-validator is to check in a slot. */
function dtosOf({ type, schema }: Slot): RpcClass[] {
  if (schema) return classesIn(schema).filter((each) => !schemaOfClass(each));
  return [itemOf(type)].filter(isDto);
}

function warnOfFlaws(
  { source, parameters, info }: Definition,
  shared: PipeTransform[],
  logger: RpcLogger,
): void {
  const { validation, params } = info.options;
  const inputs = params ? [{ slot: slotFor(params), decorator: undefined }] : parameters;
  for (const { slot, decorator } of inputs) {
    const types = slot ? dtosOf(slot) : [];
    if (types.length === 0) continue;
    const own = (decorator?.pipes ?? []) as PipeTransform[];
    // The parameter's own pipe may convert anything, and one given as a class has unknown options.
    if (!own.every(isValidationPipe)) continue;
    const pipe = [...shared, ...own].find(isValidationPipe);
    const options = pipe
      ? { ...validatorOptionsOf(pipe), transformOptions: transformOptionsOf(pipe) }
      : validation;
    if (!options || (pipe && expectedTypeOf(pipe))) continue;
    for (const { owner, property, text } of types.flatMap((type) => flawsOf(type, options))) {
      if (isNews(logger, owner, property))
        logger.warn(`${source}: ${owner.name}.${property} ${text}`);
    }
  }
}

function isNews(logger: RpcLogger, owner: RpcClass, property: string): boolean {
  const classes = reported.get(logger) ?? new Map<RpcClass, Set<string>>();
  const properties = classes.get(owner) ?? new Set<string>();
  if (properties.has(property)) return false;
  reported.set(logger, classes.set(owner, properties.add(property)));
  return true;
}

function checkNestedTypes(
  source: string,
  type: RpcClass,
  validation: RpcValidationOptions,
  seen: Set<RpcClass>,
): void {
  if (seen.has(type) || validation.transformOptions) return;
  seen.add(type);
  const fields = fieldsOf(type, validation);
  for (const { property, rules, hasType, hasTransform, transformedType } of fields) {
    if (isDto(transformedType)) checkNestedTypes(source, transformedType, validation, seen);
    if (!hasType && !hasTransform && rules.some((rule) => rule.type === 'nestedValidation')) {
      throw new Error(
        `${source}: ${type.name}.${property} has @ValidateNested() but no class to validate it as. Add @Type(() => ItsClass).`,
      );
    }
  }
}
