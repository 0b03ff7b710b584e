import type { Slot } from '../../params/binding/binding.js';
import { PRIMITIVE_CHECKS } from '../../params/primitives.js';
import { readRecordedType, type EnumValues } from '../../params/binding/recorded-type.js';
import {
  isMethodSyntax,
  mayBeScalar,
  readSignature,
  type SourceParameter,
} from '../../params/binding/signature.js';
import type { RpcClass } from '../../protocol/method.js';
import { RpcContext } from '../../server/seams/context.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import type { ParamMetadata, RpcParamOptions } from './metadata.js';
import { readDecorators, RouteParamtypes, type RouteArg } from '../internals/route-args.js';

/** One parameter of a method, and where its value comes from. */
export interface Parameter {
  /** Set when it is filled from the params. */
  slot?: Slot;
  /** Set when it takes the `RpcContext`. */
  isContext?: boolean;
  decorator?: RouteArg | undefined;
  declaredType?: RpcClass | undefined;
  /** It is destructured and has no default, so `undefined` would throw. */
  needsObject?: boolean;
  /** Nothing tells its type, and it may be a string or a number that another compiler would see. */
  isInDoubt?: boolean;
  /** The option `types` tells its type. */
  isTyped?: boolean;
}

const PARAM_RULES: Rules<RpcParamOptions> = {
  optional: is.boolean,
  default: is.anything,
  type: is.either(is.function, is.listOf(is.function, 1)),
  schema: is.either(is.object, is.function),
};

const REST_SOURCES = [RouteParamtypes.BODY, RouteParamtypes.PARAM, RouteParamtypes.QUERY];

/** Reads a method's parameters from its decorators, its recorded types and its source. */
export function readParameters(
  prototype: object,
  key: string,
  written: object,
  where: string,
  /** The option `params` validates them, so their types are not needed. */
  isDescribed: boolean,
): Parameter[] {
  const types = Reflect.getOwnMetadata('design:paramtypes', prototype, key) as
    unknown[] | undefined;
  const records = types?.map(readRecordedType);
  const decorators = readDecorators(prototype, key);
  const source = readSignature(written);
  const spellings = source && !isWrapper(written, source, types) ? source : [];
  const count = types?.length ?? Math.max(source?.length ?? 0, decorators.length);

  const parameters = Array.from({ length: count }, (_, index): Parameter => {
    const spelled = spellings[index];
    const { type, values } = records?.[index] ?? {};
    const isUnknown = !values && (type === Object || type === undefined);
    const declaredType = isUnknown ? (spelled?.literalType ?? type) : type;
    const decorator = decorators[index];
    const needsObject = spelled && spelled.name === undefined && !spelled.hasDefault;
    return {
      declaredType,
      decorator,
      needsObject,
      ...fromDecorator(decorator, declaredType, isDescribed ? undefined : values, spelled, where),
    };
  });

  const takers = parameters.filter(({ slot, decorator }) => slot ?? !decorator);
  for (const [index, parameter] of parameters.entries()) {
    if (parameter.decorator) continue;
    const at = `${where}, parameter ${index + 1}`;
    const { declaredType } = parameter;
    const values = records?.[index]?.values;
    const takesWhole = takers.length === 1 && !values && !PRIMITIVE_CHECKS.has(declaredType);
    const spelled = spellings[index];
    parameter.slot = fromSignature(declaredType, spelled, takesWhole, at);
    if (values && !isDescribed) parameter.slot.values = values;
    const isUnknown = !values && (declaredType ?? Object) === Object;
    parameter.isInDoubt = isUnknown && !isDescribed && mayBeScalar(written, spelled);
  }
  if (!types) requireTypes(takers, isDescribed, where);
  requireDistinctNames(takers, where);
  return parameters;
}

/** A decorator's wrapper has parameters of its own, usually `...args`. */
function isWrapper(
  written: object,
  source: readonly SourceParameter[],
  types: unknown[] | undefined,
): boolean {
  if (isMethodSyntax(written)) return false;
  if (source[0]?.isRest) return true;
  return types !== undefined && source.length !== types.length;
}

function requireTypes(takers: Parameter[], isDescribed: boolean, where: string): void {
  const needsType = ({ slot, decorator }: Parameter): boolean =>
    !slot?.type && !slot?.schema && !(isDescribed && decorator);
  if (takers.some(needsType)) {
    throw new Error(
      `${where}: the compiler recorded no parameter types, so its params could not be validated. ` +
        'Turn on "emitDecoratorMetadata" and compile with tsc or SWC; tsx and esbuild do not record them.',
    );
  }
}

/** Throws if two parameters take one param. */
export function requireDistinctNames(takers: Parameter[], where: string): void {
  const names = takers.flatMap(({ slot }) => (slot?.takes === 'whole' ? [] : [slot?.name]));
  const doubled = names.find((name, index) => names.indexOf(name) !== index);
  if (doubled) throw new Error(`${where}: two parameters take the param "${doubled}". Rename one.`);
}

/** What a parameter's decorator makes it take. */
export function fromDecorator(
  decorator: Parameter['decorator'],
  type: RpcClass | undefined,
  values: EnumValues | undefined,
  spelled: SourceParameter | undefined,
  where: string,
): Pick<Parameter, 'slot' | 'isContext'> {
  if (!decorator) return {};
  const whole: Slot = { takes: 'whole', name: spelled?.name ?? 'params', type, required: false };
  if (REST_SOURCES.includes(decorator.kind)) {
    const { data: name } = decorator;
    if (typeof name !== 'string') return { slot: { ...whole, isPart: true } };
    return { slot: { takes: 'one', name, type, values, required: false } };
  }
  const { rpcTakes, name, options = {} } = Object(decorator.data) as Partial<ParamMetadata>;
  if (rpcTakes === 'whole') return { slot: whole };
  if (rpcTakes !== 'one') return { isContext: rpcTakes === 'context' };

  if (typeof name !== 'string' || name === '' || name === '__proto__') {
    throw new Error(`${where}: @RpcParam needs the name of the param, as in @RpcParam('id').`);
  }
  checkOptions(`${where}, @RpcParam('${name}')`, options, PARAM_RULES);
  const isRest = spelled?.isRest === true;
  const given = options.type;
  // The type of a rest parameter is that of each item.
  const isListOfItems = isRest && typeof given === 'object';
  const isOptional =
    isRest || options.optional || options.default !== undefined || spelled?.hasDefault;
  const slot: Slot = {
    takes: isRest ? 'rest' : 'one',
    name,
    type: isListOfItems ? given[0] : (given ?? type),
    required: !isOptional,
    schema: options.schema,
    values: options.type || options.schema ? undefined : values,
    default: options.default ?? spelled?.literal,
  };
  return { slot };
}

/** The slot of a parameter that has no decorator. */
export function fromSignature(
  type: RpcClass | undefined,
  spelled: SourceParameter | undefined,
  takesWhole: boolean,
  where: string,
): Slot {
  if (type === RpcContext)
    throw new Error(`${where}: an RpcContext is not a param. Put @RpcCtx() before it.`);
  const name = spelled?.name;
  if (spelled?.isRest)
    return {
      takes: 'rest',
      name: name ?? 'rest',
      type: type === Array ? undefined : type,
      required: false,
    };
  if (takesWhole) return { takes: 'whole', name: name ?? 'params', type, required: false };
  if (!spelled || name === undefined) {
    const cause = spelled ? 'it is destructured' : 'another decorator has wrapped the method';
    throw new Error(
      `${where}: its name cannot be read, since ${cause}. Name it with @RpcParam('name'), or take all params with @RpcParams().`,
    );
  }
  return { takes: 'one', name, type, required: !spelled.hasDefault, default: spelled.literal };
}
