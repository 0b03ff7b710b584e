import { DefaultValuePipe, type ArgumentMetadata, type PipeTransform } from '@nestjs/common';
import type { Slot } from '../../params/binding/binding.js';
import { eachItem, inSequence, type Check } from '../../params/check.js';
import { dtoCheck } from '../../params/compiled/index.js';
import { checkObject } from '../../params/dto/dto-objects.js';
import { exactTypesCheck } from '../../params/dto/dto-exact-types.js';
import { isDto, itemOf, rulesOf } from '../../params/dto/dto-metadata.js';
import { PRIMITIVE_CHECKS } from '../../params/primitives.js';
import { enumCheck } from '../../params/binding/recorded-type.js';
import { withBrakes } from '../../params/brakes/schema-brakes.js';
import { keepingSparse } from '../../params/large/sparse-items.js';
import { schemaCheck, schemaOfClass } from '../../params/schema/schema-check.js';
import { typesOf } from '../../params/typed/typed-schema.js';
import type { RpcTypes } from '../../protocol/types.js';
import type { RpcClass, RpcSchema, RpcValidationOptions } from '../../protocol/method.js';
import { carriedSchemaCheck, carriedSchemaOf } from './carried-schema.js';
import { convertingCheck, type Step } from './converting-check.js';
import { RouteParamtypes } from '../internals/route-args.js';
import { expectedTypeOf, isValidationPipe } from '../internals/validation-pipe.js';
import type { Parameter } from '../discovery/parameters.js';
import { pipeCheck, validationPipeCheck } from './pipes.js';
import { withEmptyValue, withPresence } from './presence.js';
import { typedCheck } from './typed-check.js';

/** The pipes of one parameter: the global, class and method ones, and its decorator's own. */
export interface Pipes {
  shared: PipeTransform[];
  own: PipeTransform[];
}

/** What the checks of one slot are chosen by. */
interface Subject {
  slot: Slot;
  pipes: Pipes;
  validation: RpcValidationOptions | false;
  metadata: ArgumentMetadata;
  isList: boolean;
  /** The type of the value, or of each item. */
  item: RpcClass | undefined;
  /** `item`, if it is a class with class-validator rules that no schema stands in for. */
  ruled: RpcClass | undefined;
  /** The slot's schema, where an option of this library gave it. */
  ownSchema: RpcSchema | undefined;
  /** The schema that its class or its REST decorator carries for a pipe. */
  carried: RpcSchema | undefined;
}

const PIPE_TYPES: Record<number, ArgumentMetadata['type']> = {
  [RouteParamtypes.PARAM]: 'param',
  [RouteParamtypes.QUERY]: 'query',
};

/** All that happens to a slot's value: presence, pipes, and its type's validation, exactly once. */
export function slotCheck(
  slot: Slot,
  parameter: Parameter,
  pipes: Pipes,
  validation: RpcValidationOptions | false,
): Check {
  const subject = subjectOf(slot, parameter, pipes, validation);
  const types = typesOf(slot.schema);
  const present = types ? plainTypeCheck(subject, types) : valueCheck(subject);
  if (slot.takes !== 'one') return withEmptyValue(slot, parameter, present);

  // On a REST route, a missing value goes through its pipes too.
  const isRestParam = parameter.decorator !== undefined && !parameter.decorator.factory;
  const pipesDecide = isRestParam
    ? pipes.own.length > 0 || subject.carried !== undefined
    : pipes.own.some((pipe) => pipe instanceof DefaultValuePipe);
  return pipesDecide ? present : withPresence(slot, present);
}

function subjectOf(
  slot: Slot,
  parameter: Parameter,
  pipes: Pipes,
  validation: RpcValidationOptions | false,
): Subject {
  const { decorator } = parameter;
  const isList = slot.takes === 'rest' || Array.isArray(slot.type) || slot.type === Array;
  const metadata = {
    type: PIPE_TYPES[decorator?.kind ?? NaN] ?? 'body',
    metatype: isList ? Array : slot.type,
    data: slot.takes === 'whole' ? undefined : slot.name,
    schema: decorator?.schema,
  } as ArgumentMetadata;
  const item = itemOf(slot.type);
  const isCarried = slot.schema === carriedSchemaOf(slot, parameter);
  const ownSchema = isCarried ? undefined : slot.schema;
  const carried = isCarried ? slot.schema : undefined;
  const hasRules = !ownSchema && isDto(item) && rulesOf(item, {}).size > 0;
  const ruled = hasRules ? item : undefined;
  return { slot, pipes, validation, metadata, isList, item, ruled, ownSchema, carried };
}

function valueCheck(subject: Subject): Check {
  const { slot, pipes, item, isList, ownSchema, carried, validation } = subject;
  const steps = [
    exactTypesStep(subject),
    ...pipes.shared.map((pipe) => pipeStep(subject, pipe)),
    ownSchema && { check: schemaCheck(ownSchema), isForDto: false },
    ownValidationStep(subject),
    ...pipes.own.map((pipe) => pipeStep(subject, pipe)),
  ].filter((step) => step !== undefined);

  const mayConvert = slot.takes === 'one' && pipes.own.length > 0 && isDto(item) && !isList;
  const piped = mayConvert
    ? convertingCheck(steps, item)
    : inSequence(steps.map(({ check }) => check));
  if (carried) {
    const hasOtherPipes = !allPipes(subject).every(isValidationPipe);
    const validates = validation !== false;
    const ofType = typeCheck(subject);
    return inSequence([
      carriedSchemaCheck(carried, withBrakes(carried, piped), { hasOtherPipes, validates }),
      ofType && unless(ofType, (value) => value === undefined || value === null),
    ]);
  }
  if (mayConvert && subject.ruled) return inSequence([piped, checkObject]);
  // After the pipes, since `ParseIntPipe` and its kind are there to convert.
  return inSequence([piped, typeCheck(subject)]);
}

/** For a type from the signature. A DTO inside it is checked as a param of that class would be. */
function plainTypeCheck(subject: Subject, types: RpcTypes): Check {
  const { slot, validation } = subject;
  const pipes = allPipes(subject);
  const steps = pipes.flatMap((pipe) => pipeStep({ ...subject, ownSchema: undefined }, pipe) ?? []);
  const classCheck = (type: RpcClass, shared: PipeTransform[]): Check => {
    const schema = schemaOfClass(type);
    const inner: Slot = { takes: 'whole', name: 'params', type, schema, required: true };
    return keepingSparse(valueCheck(subjectOf(inner, {}, { shared, own: [] }, validation)));
  };
  const piped = steps.length > 0 ? inSequence(steps.map(({ check }) => check)) : undefined;
  return typedCheck({ slot, types, pipes, validation, classCheck }, piped);
}

function allPipes({ pipes }: Subject): PipeTransform[] {
  return [...pipes.shared, ...pipes.own];
}

function exactTypesStep(subject: Subject): Step | undefined {
  const { ruled, validation } = subject;
  if (!ruled || (!validation && !allPipes(subject).some(isValidationPipe))) return undefined;
  const check = exactTypesCheck(ruled);
  return check && { check: subject.isList ? eachItem(check) : check, isForDto: true };
}

function pipeStep(subject: Subject, pipe: PipeTransform): Step | undefined {
  const { metadata, item, ruled, ownSchema, carried } = subject;
  const asItIs = { check: pipeCheck(pipe, metadata), isForDto: false };
  if (!isValidationPipe(pipe) || expectedTypeOf(pipe)) return asItIs;
  if (ownSchema) return undefined;
  if (isDto(item)) {
    if (carried && !ruled) return asItIs;
    return dtoStep(subject, validationPipeCheck(pipe, item, metadata));
  }
  // It has nothing to do for any other type of a body, and takes a bigint for a DTO.
  return metadata.type === 'body' || item === BigInt ? undefined : asItIs;
}

/** The library's own validation of a DTO, where the app has no `ValidationPipe` for it. */
function ownValidationStep(subject: Subject): Step | undefined {
  const { item, ruled, ownSchema, carried, validation } = subject;
  const pipes = allPipes(subject);
  if (!validation || !isDto(item) || ownSchema) return undefined;
  if (pipes.some(isValidationPipe)) return undefined;
  // A class without rules may be a schema's to validate, or another pipe's.
  if (!ruled && (carried || schemaOfClass(item) || pipes.length > 0)) return undefined;
  return dtoStep(subject, dtoCheck(item, validation));
}

function dtoStep({ isList }: Subject, validate: Check): Step {
  const check = inSequence([checkObject, validate]);
  return { check: isList ? eachItem(keepingSparse(check)) : check, isForDto: true };
}

function typeCheck({
  slot,
  pipes,
  item,
  isList,
  ownSchema,
  validation,
}: Subject): Check | undefined {
  if (ownSchema) return undefined;
  let check = slot.values ? enumCheck(slot.values) : PRIMITIVE_CHECKS.get(item);
  if (isList) {
    // No pipe learns the class of a list's items.
    const schema = validation ? schemaOfClass(item) : undefined;
    check = eachItem(schema ? keepingSparse(schemaCheck(schema)) : (check ?? inSequence([])));
  }
  if (!check || slot.required || pipes.own.length === 0) return check;
  return unless(check, (value) => value === undefined);
}

function unless(check: Check, isExempt: (value: unknown) => boolean): Check {
  return (value, path, problems) => (isExempt(value) ? value : check(value, path, problems));
}
