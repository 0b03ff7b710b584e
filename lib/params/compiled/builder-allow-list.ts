// The allow-list of `DtoBuilder`: the options, classes and decorators that it builds by itself.
// Whatever is not named here gets no plan, and goes to class-transformer.
import {
  TransformationType,
  type ClassTransformOptions,
  type TransformFnParams,
} from 'class-transformer';
import type { RpcClass } from '../../protocol/method.js';
import { hasStaticType, rulesOf } from '../dto/dto-metadata.js';
import {
  isStorageShared,
  transformedProperties,
  transformerStorage,
} from '../dto/library-internals.js';
import { isPrototypeKey } from '../dto/plain-data.js';

/** What happens to one key of the input. */
export interface KeyPlan {
  /** Gives the type to convert to. Called for each value, as the library does. */
  typeOf: (() => RpcClass | undefined) | undefined;
  transforms: ((params: TransformFnParams) => unknown)[];
}

/** The plans of a class's decorated keys. */
export interface ClassPlan {
  type: RpcClass;
  inOrder: { key: string; step: KeyPlan }[];
  byKey: Map<string, KeyPlan>;
  hasTransforms: boolean;
}

/** The key's value is copied. */
export const UNTYPED: KeyPlan = { typeOf: undefined, transforms: [] };
/** The key names a getter, a method or a prototype, and is dropped. */
export const SKIPPED: KeyPlan = { ...UNTYPED };

const OPTIONS = ['enableImplicitConversion', 'exposeDefaultValues'];
// `since` and `until` have no effect without the option `version`.
const TRANSFORM_ARGUMENTS = ['toClassOnly', 'toPlainOnly', 'groups', 'since', 'until'];
// The library makes a list with the constructor of the declared type. These give a plain array.
const DECLARED_TYPES = new Set<unknown>([undefined, Array, Object, String, Number, Boolean, Date]);
const STORAGE_IS_SHARED = isStorageShared();

/** Whether plans can be made under these options. */
export function areKnownOptions(options: ClassTransformOptions): boolean {
  return STORAGE_IS_SHARED && hasOnly(options, OPTIONS);
}

/** The plan of a class, if all about it is known. */
export function planClass(type: RpcClass, isImplicit: boolean): ClassPlan | undefined {
  const sample = ordinaryInstanceOf(type);
  if (!sample || hasExposure(type)) return undefined;
  const keys = [...new Set([...rulesOf(type, {}).keys(), ...transformedProperties(type)])];
  if (!keys.every((key) => isKnownKey(type, key, sample))) return undefined;
  const inOrder = keys.map((key) => ({ key, step: planKey(type, key, sample, isImplicit) }));
  return {
    type,
    inOrder,
    byKey: new Map(inOrder.map(({ key, step }) => [key, step])),
    hasTransforms: inOrder.some(({ step }) => step.transforms.length > 0),
  };
}

/** The plan of any key of a class that has a plan. */
export function planKey(
  owner: RpcClass,
  key: string,
  instance: Record<string, unknown>,
  isImplicit: boolean,
): KeyPlan {
  if (isPrototypeKey(key)) return SKIPPED;
  const descriptor = Object.getOwnPropertyDescriptor(owner.prototype, key);
  if (descriptor || instance[key] instanceof Function) return SKIPPED;
  if (owner === Object) return UNTYPED;
  const transforms = transformsOf(owner, key)
    .filter(({ options }) => !options?.groups?.length)
    .map(({ transformFn }) => transformFn);
  const typed = transformerStorage.findTypeMetadata(owner, key);
  if (typed?.typeFunction) return { typeOf: typed.typeFunction, transforms };
  let type = typed?.reflectedType as RpcClass | undefined;
  if (!typed && isImplicit)
    type = Reflect.getMetadata('design:type', owner.prototype as object, key) as typeof type;
  if (type) return { typeOf: () => type, transforms };
  return transforms.length > 0 ? { typeOf: undefined, transforms } : UNTYPED;
}

/** Whether the value is an object as JSON gives them, and not one that the library would await. */
export function isKnownObject(value: object): value is Record<string, unknown> {
  return (
    Object.getPrototypeOf(value) === Object.prototype &&
    typeof (value as { then?: unknown }).then !== 'function'
  );
}

/** Whether `String()`, `Number()` and `Boolean()` are all that the library does with the value. */
export function isKnownPrimitive(value: unknown): value is string | number | boolean | bigint {
  return (
    typeof value === 'string' ||
    typeof value === 'number' ||
    typeof value === 'boolean' ||
    typeof value === 'bigint'
  );
}

/** An instance of a class that has only fields, methods and getters, and extends no built-in. */
function ordinaryInstanceOf(type: unknown): Record<string, unknown> | undefined {
  // Node warns of `new Buffer()`.
  if (type === Buffer) return undefined;
  let sample: Record<string, unknown>;
  try {
    sample = Reflect.construct(type as RpcClass, []) as typeof sample;
  } catch {
    return undefined;
  }
  const isOrdinary =
    Object.getPrototypeOf(sample) === (type as RpcClass).prototype &&
    sample.constructor === type &&
    Object.prototype.toString.call(sample) === '[object Object]' &&
    Object.isExtensible(sample) &&
    Object.values(Object.getOwnPropertyDescriptors(sample)).every(({ writable }) => writable) &&
    !inheritedBy(sample).some(([, descriptor]) => descriptor.set !== undefined);
  return isOrdinary ? sample : undefined;
}

function isKnownKey(owner: RpcClass, key: string, sample: object): boolean {
  // The library calls a base class's getter, on the half-built instance.
  const isGetter = inheritedBy(sample).some(([name, { get }]) => name === key && get);
  if (isGetter && !Object.hasOwn(owner.prototype as object, key)) return false;
  if (!transformsOf(owner, key).every(({ options }) => hasOnly(options, TRANSFORM_ARGUMENTS)))
    return false;
  const typed = transformerStorage.findTypeMetadata(owner, key);
  if (!typed) return true;
  if (!hasOnly(typed.options, []) || !hasStaticType(owner, key)) return false;
  if (DECLARED_TYPES.has(typed.reflectedType)) return true;
  const declared = ordinaryInstanceOf(typed.reflectedType);
  return declared !== undefined && !('push' in declared);
}

/** Whether `@Expose` or `@Exclude` stands anywhere on the class. */
function hasExposure(type: RpcClass): boolean {
  const marks = [
    ...transformerStorage.getExposedMetadatas(type),
    ...transformerStorage.getExcludedMetadatas(type),
  ];
  return marks.length > 0 || transformerStorage.getStrategy(type) !== 'none';
}

function transformsOf(owner: RpcClass, key: string) {
  return transformerStorage.findTransformMetadatas(owner, key, TransformationType.PLAIN_TO_CLASS);
}

/** The members of an object's classes. */
function inheritedBy(object: object): [string, { get?: unknown; set?: unknown }][] {
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (prototype === null || prototype === Object.prototype) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(prototype));
  return [...own, ...inheritedBy(prototype)];
}

function hasOnly(options: object | undefined, names: readonly string[]): boolean {
  return Object.keys(options ?? {}).every((name) => names.includes(name));
}
