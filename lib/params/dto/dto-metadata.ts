import type { TypeHelpOptions } from 'class-transformer';
import { getMetadataStorage, type MetadataStorage } from 'class-validator';
import type {
  RpcClass,
  RpcParamInfo,
  RpcType,
  RpcValidationOptions,
} from '../../protocol/method.js';
import { transformerStorage } from './library-internals.js';

/** One class-validator decorator on one property. */
export type RuleMetadata = ReturnType<MetadataStorage['getTargetValidationMetadatas']>[number];

/** One property of a DTO that has rules. */
export interface DtoField extends RpcParamInfo {
  /** The property's own name; `name` is the one on the wire. */
  readonly property: string;
  readonly rules: readonly RuleMetadata[];
  /** What the compiler recorded as its type. */
  readonly declaredType: RpcClass | undefined;
  /** What `@Type()` says it, or each of its items, is. */
  readonly transformedType: RpcClass | undefined;
  /** The property that names a subtype, and the subtypes. */
  readonly discriminator:
    { property: string; subTypes: { name: string; value: RpcClass }[] } | undefined;
  readonly hasType: boolean;
  readonly hasTransform: boolean;
}

const NOT_DTOS = new Set<unknown>([
  String,
  Number,
  Boolean,
  BigInt,
  Date,
  Symbol,
  Object,
  Array,
  Function,
  Promise,
  Buffer,
  Map,
  Set,
]);

/** Whether a type is a class of the user's. */
export function isDto(type: unknown): type is RpcClass {
  return typeof type === 'function' && !NOT_DTOS.has(type);
}

/** The class of a type, or of its items. */
export function itemOf(type: RpcType | undefined): RpcClass | undefined {
  return typeof type === 'object' ? type[0] : type;
}

/** Remembers an answer per class and options: class-validator walks every class to give one. */
function remembered<T>(
  compute: (type: RpcClass, options: RpcValidationOptions) => T,
): typeof compute {
  const answers = new WeakMap<RpcClass, Map<string, T>>();
  return (type, options) => {
    const { always, strictGroups, groups, skipMissingProperties, skipUndefinedProperties } =
      options;
    const key = `${!always} ${!strictGroups} ${!skipMissingProperties && !skipUndefinedProperties} ${groups?.join() ?? ''}`;
    const known = answers.get(type) ?? new Map<string, T>();
    if (!known.has(key)) answers.set(type, known.set(key, compute(type, options)));
    return known.get(key) as T;
  };
}

/** The rules that apply to a class, by property, in the order that class-validator runs them. */
export const rulesOf = remembered(
  (type, { always = false, strictGroups = false, groups }): ReadonlyMap<string, RuleMetadata[]> => {
    const byProperty = new Map<string, RuleMetadata[]>();
    for (const rule of getMetadataStorage().getTargetValidationMetadatas(
      type,
      '',
      always,
      strictGroups,
      groups,
    )) {
      byProperty.set(rule.propertyName, [...(byProperty.get(rule.propertyName) ?? []), rule]);
    }
    return byProperty;
  },
);

/** The properties that have rules, in declaration order, base class first. */
export const fieldsOf = remembered((type, options): readonly DtoField[] => {
  const rules = rulesOf(type, options);
  const defaults = defaultsOf(type);
  return declarationOrder(type).flatMap((property) => {
    const own = rules.get(property);
    return own ? [describeField(type, property, own, defaults[property], options)] : [];
  });
});

function declarationOrder(type: RpcClass): string[] {
  const base: unknown = Object.getPrototypeOf(type);
  const inherited =
    typeof base === 'function' && base.prototype ? declarationOrder(base as RpcClass) : [];
  return [...new Set([...inherited, ...rulesOf(type, {}).keys()])];
}

function defaultsOf(type: RpcClass): Record<string, unknown> {
  try {
    return { ...(Reflect.construct(type, []) as object) };
  } catch {
    return {};
  }
}

function describeField(
  owner: RpcClass,
  property: string,
  rules: RuleMetadata[],
  initial: unknown,
  options: RpcValidationOptions,
): DtoField {
  const declaredType = Reflect.getMetadata('design:type', owner.prototype as object, property) as
    RpcClass | undefined;
  const typed = transformerStorage.findTypeMetadata(owner, property);
  const transformedType = staticTypeOf(owner, property);
  const exposed = transformerStorage.findExposeMetadata(owner, property)?.options;
  // These rules let a missing value pass.
  const demands =
    rules.some(({ type }) => type !== 'whitelistValidation' && type !== 'nestedValidation') &&
    !rules.some(({ name }) => name === 'isEmpty');
  const isSkipped =
    (options.skipMissingProperties || options.skipUndefinedProperties) &&
    !rules.some(({ type }) => type === 'isDefined');
  return {
    name: (!exposed?.toPlainOnly && exposed?.name) || property,
    required:
      demands &&
      !isSkipped &&
      initial === undefined &&
      !rules.some(({ type }) => type === 'conditionalValidation'),
    type:
      transformedType && declaredType === Array
        ? [transformedType]
        : (transformedType ?? declaredType),
    default: initial,
    owner,
    property,
    rules,
    declaredType,
    transformedType,
    discriminator: typed?.options?.discriminator,
    hasType: typed !== undefined,
    hasTransform: transformerStorage.findTransformMetadatas(owner, property, 0).length > 0,
  };
}

/** What `@Type()` says a property, or each of its items, is. */
export function staticTypeOf(owner: RpcClass, property: string): RpcClass | undefined {
  return readType(owner, property)?.type;
}

/** Whether the property has a `@Type()` that does not choose the type from the value. */
export function hasStaticType(owner: RpcClass, property: string): boolean {
  return readType(owner, property) !== undefined;
}

function readType(owner: RpcClass, property: string): { type: RpcClass | undefined } | undefined {
  const metadata = transformerStorage.findTypeMetadata(owner, property);
  if (!metadata) return undefined;
  if (!metadata.typeFunction) return { type: metadata.reflectedType as RpcClass | undefined };
  if (metadata.typeFunction.length > 0) return undefined;
  // `length` counts neither a rest parameter nor one with a default, so any use of this throws.
  const { proxy, revoke } = Proxy.revocable({} as TypeHelpOptions, {});
  revoke();
  try {
    return { type: metadata.typeFunction(proxy) };
  } catch {
    return undefined;
  }
}
