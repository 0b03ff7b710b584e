import { DefaultValuePipe } from '@nestjs/common';
import { Binding, type Slot } from '../../params/binding/binding.js';
import type { SourceParameter } from '../../params/binding/signature.js';
import { isDto } from '../../params/dto/dto-metadata.js';
import { PRIMITIVE_CHECKS } from '../../params/primitives.js';
import { isStandardSchema, schemaOfClass } from '../../params/schema/schema-check.js';
import {
  exactClassOf,
  presentBranchesOf,
  recordedClassOf,
  REGENERATE,
  typedSchema,
} from '../../params/typed/typed-schema.js';
import type { RpcClass, RpcMethodOptions } from '../../protocol/method.js';
import type { RpcSignature, RpcSignatureParameter, RpcTypes } from '../../protocol/types.js';
import { readDecorators } from '../internals/route-args.js';
import type { Member, ParamMetadata } from './metadata.js';
import {
  fromDecorator,
  fromSignature,
  requireDistinctNames,
  type Parameter,
} from './parameters.js';
import { checkParameters, spellingsOf } from './stale-types.js';

/** Reads a method's parameters from its signature and its decorators. Throws if the two disagree. */
export function typedParameters(
  member: Member,
  signature: RpcSignature,
  types: RpcTypes,
  where: string,
): Parameter[] {
  const { prototype, key, metadata } = member;
  const described = metadata.options.params;
  const decorators = readDecorators(prototype, key);
  const recorded = Reflect.getOwnMetadata('design:paramtypes', prototype, key) as
    unknown[] | undefined;
  const spellings = spellingsOf(metadata.written);
  checkParameters(member, signature, { recorded, decorated: decorators.length }, where);

  const parameters = signature.parameters.map((given, index): Parameter => {
    const decorator = decorators[index];
    const { schema } = given;
    const known = recorded?.[index];
    let declaredType = typeof known === 'function' ? (known as RpcClass) : undefined;
    if (schema) declaredType = exactClassOf(schema, types) ?? recordedClassOf(schema, types);
    const spelled = spell(given, spellings?.[index]);
    return {
      declaredType,
      decorator,
      isTyped: schema !== undefined,
      needsObject: given.name === undefined && !given.optional,
      ...fromDecorator(decorator, declaredType, undefined, spelled, where),
    };
  });

  const takers = parameters.filter(({ slot, decorator }) => slot ?? !decorator);
  for (const [index, given] of signature.parameters.entries()) {
    const parameter = parameters[index] as Parameter;
    const { decorator, declaredType } = parameter;
    const at = `${where}, parameter ${index + 1}`;
    if (!decorator) {
      const isWhole = takers.length === 1 && takesWhole(given, declaredType, described);
      const spelled = spell(given, spellings?.[index]);
      parameter.slot = fromSignature(declaredType, spelled, isWhole, at);
    }
    if (!parameter.slot || described) continue;
    parameter.slot = typedSlot(parameter.slot, parameter, given, types);
    const isKnown = parameter.slot.type !== undefined || parameter.slot.schema !== undefined;
    if (!given.schema && !isDto(declaredType) && !(decorator && (isKnown || decorator.schema)))
      throw new Error(`${at}: its type is not known. If it is a class, export it. ${REGENERATE}`);
  }
  requireDistinctNames(takers, where);
  return parameters;
}

/** The parameter as it was written. Only the value of a default is the compiled function's to tell. */
function spell(given: RpcSignatureParameter, compiled?: SourceParameter): SourceParameter {
  return {
    name: given.name,
    isRest: given.rest === true,
    hasDefault: given.optional === true,
    literal: compiled?.literal,
  };
}

function takesWhole(
  { name, isObject }: RpcSignatureParameter,
  type: RpcClass | undefined,
  described: RpcMethodOptions['params'],
): boolean {
  if (isObject || !described) return isObject === true;
  // The option may describe an array, or name this very parameter.
  const { params } = new Binding([], schemaOfClass(described) ?? described, false);

  return !PRIMITIVE_CHECKS.has(type) && !params.some((param) => param.name === name);
}

function typedSlot(
  plain: Slot,
  { decorator }: Parameter,
  given: RpcSignatureParameter,
  types: RpcTypes,
): Slot {
  const slot = { ...plain };
  const { options } = Object(decorator?.data) as Partial<ParamMetadata>;
  const hasDefaultPipe = decorator?.pipes?.some((pipe) => pipe instanceof DefaultValuePipe);
  const isCarried = isStandardSchema(decorator?.schema);
  if (slot.takes === 'whole') slot.isOptional = given.optional;
  else if (hasDefaultPipe) slot.required = false;
  else if (decorator && !decorator.factory && !isCarried) slot.required = !given.optional;
  if (!given.schema || options?.type || options?.schema || isCarried) return slot;

  // The whole params are never null.
  const [sole, second] = presentBranchesOf(given.schema, types);
  const isSole = slot.takes === 'whole' && sole && !second;
  const exact = exactClassOf(isSole ? sole : given.schema, types);
  if (exact) return { ...slot, type: exact };
  const type = recordedClassOf(given.schema, types);
  return { ...slot, type, schema: typedSchema(given.schema, types) };
}
