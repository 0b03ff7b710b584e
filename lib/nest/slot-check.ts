import { DefaultValuePipe, type ArgumentMetadata, type PipeTransform } from '@nestjs/common';
import type { Slot } from '../params/binding.js';
import { eachItem, inSequence, type Check } from '../params/check.js';
import { checkObject, dtoCheck } from '../params/dto-check.js';
import { exactTypesCheck } from '../params/dto-exact-types.js';
import { isDto, itemOf, rulesOf } from '../params/dto-metadata.js';
import { PRIMITIVE_CHECKS } from '../params/primitives.js';
import { schemaCheck } from '../params/schema-check.js';
import type { RpcValidationOptions } from '../protocol/method.js';
import { isRecord } from '../support/check-options.js';
import { isValidationPipe, RouteParamtypes } from './nest-internals.js';
import type { Parameter } from './parameters.js';
import { pipeCheck, validationPipeCheck } from './pipes.js';

/** The pipes of one parameter: the global, class and method ones, and its decorator's own. */
export interface Pipes {
  shared: PipeTransform[];
  own: PipeTransform[];
}

const PIPE_TYPES: Record<number, ArgumentMetadata['type']> = {
  [RouteParamtypes.PARAM]: 'param',
  [RouteParamtypes.QUERY]: 'query',
};
const schemaChecks = new WeakMap<object, Check>();

/** All that happens to a slot's value: presence, pipes, and its type's validation, exactly once. */
export function slotCheck(
  slot: Slot,
  parameter: Parameter,
  pipes: Pipes,
  validation: RpcValidationOptions | false,
): Check {
  const { decorator, needsObject } = parameter;
  const metadata = {
    type: PIPE_TYPES[decorator?.kind ?? NaN] ?? 'body',
    metatype: slot.takes === 'rest' || Array.isArray(slot.type) ? Array : slot.type,
    data: slot.takes === 'whole' ? undefined : slot.name,
    schema: decorator?.schema,
  } as ArgumentMetadata;
  const item = itemOf(slot.type);
  const isList = slot.takes === 'rest' || Array.isArray(slot.type) || slot.type === Array;
  const perItem = (check: Check | undefined): Check | undefined =>
    isList ? eachItem(check ?? inSequence([])) : check;
  const hasRules = !slot.schema && isDto(item) && rulesOf(item, {}).size > 0;
  const isEntity = slot.takes === 'one' && pipes.own.length > 0;
  // A pipe may turn an id into an entity; the id is no DTO.
  const ifObject = (check: Check): Check =>
    isEntity && !isList
      ? (value, ...rest) => (isRecord(value) ? check(value, ...rest) : value)
      : check;
  const asDto = (check: Check): Check =>
    ifObject(perItem(inSequence([checkObject, check])) as Check);

  const all = [...pipes.shared, ...pipes.own];
  const runPipe = (pipe: PipeTransform): Check | undefined => {
    if (!isValidationPipe(pipe) || pipe.expectedType) return pipeCheck(pipe, metadata);
    if (isDto(item) && !slot.schema) return asDto(validationPipeCheck(pipe, item, metadata));
    // It has nothing to do for any other type of a body, and takes a bigint for a DTO.
    return metadata.type === 'body' || item === BigInt || slot.schema
      ? undefined
      : pipeCheck(pipe, metadata);
  };
  // A class without rules may be another pipe's to validate, as nestjs-zod's are.
  const validatesHere =
    validation &&
    isDto(item) &&
    !slot.schema &&
    !all.some(isValidationPipe) &&
    (hasRules || all.length === 0);
  const exactTypes =
    hasRules && (validatesHere || all.some(isValidationPipe)) ? exactTypesCheck(item) : undefined;
  const ofType = slot.schema ? undefined : perItem(PRIMITIVE_CHECKS.get(item));
  const typeCheck: Check | undefined =
    ofType && !slot.required && pipes.own.length > 0
      ? (value, ...rest) => (value === undefined ? value : ofType(value, ...rest))
      : ofType;

  const present = inSequence([
    exactTypes && ifObject(perItem(exactTypes) as Check),
    ...pipes.shared.map(runPipe),
    slot.schema && checkOfSchema(slot.schema),
    validatesHere ? asDto(dtoCheck(item, validation)) : undefined,
    ...pipes.own.map(runPipe),
    // After the pipes, since `ParseIntPipe` and its kind are there to convert.
    isDto(item) && !isList ? (isEntity && hasRules ? checkObject : undefined) : typeCheck,
  ]);
  if (slot.takes === 'one')
    return withPresence(
      slot,
      present,
      // On a REST route, a missing value goes through its pipes too.
      pipes.own.some(
        (pipe) => pipe instanceof DefaultValuePipe || (decorator && !decorator.factory),
      ),
    );
  const wantsArray = isList || (slot.schema as { type?: unknown } | undefined)?.type === 'array';
  const wantsObject = needsObject || slot.isPart || isDto(item) || slot.schema;
  return (value, path, problems) =>
    present(value ?? (wantsArray ? [] : wantsObject ? {} : undefined), path, problems);
}

function withPresence(slot: Slot, present: Check, pipesDecide: boolean): Check {
  // `null` holds the position of an optional param, unless its type could mean it.
  const nullIsAbsent =
    !slot.required && slot.type !== undefined && slot.type !== Object && !slot.schema;
  return (value, path, problems) => {
    if (pipesDecide || (value !== undefined && !(value === null && nullIsAbsent)))
      return present(value, path, problems);
    if (slot.required) return problems.add(path, 'isDefined', `${path} is required`);
    return copyOf(slot.default);
  };
}

// A handler that changes its default must not change the next call's.
function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  if (value instanceof Date) return new Date(value);
  if (!isRecord(value) || value.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyOf(item)]));
}

function checkOfSchema(schema: object): Check {
  if (!schemaChecks.has(schema)) schemaChecks.set(schema, schemaCheck(schema));
  return schemaChecks.get(schema) as Check;
}
