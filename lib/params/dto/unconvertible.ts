// class-transformer throws a bare TypeError on some values, and does not say where. After such an
// exception, this finds the value. Where there is none, the exception is the app's own.
import type { ClassTransformOptions, TypeHelpOptions, TypeOptions } from 'class-transformer';
import type { RpcClass } from '../../protocol/method.js';
import { InvalidParamsError } from '../../protocol/standard-errors.js';
import { joinPath } from '../../support/join-path.js';
import { isThenable } from '../../support/maybe-async.js';
import type { Check } from '../check.js';
import { transformerStorage } from './library-internals.js';
import { isPrototypeKey } from './plain-data.js';

type Keys = (string | number)[];
type Plain = Record<string, unknown>;
type Discriminator = NonNullable<TypeOptions['discriminator']>;

/** A value of the caller's that class-transformer throws on. */
interface Culprit {
  keys: Keys;
  rule: string;
  /** The message, after the path. */
  complaint: string;
}

const CONVERSIONS = new Map<unknown, { to(value: never): unknown; rule: string; noun: string }>([
  [String, { to: String, rule: 'isString', noun: 'a string' }],
  [Number, { to: Number, rule: 'isNumber', noun: 'a number' }],
  [Boolean, { to: Boolean, rule: 'isBoolean', noun: 'a boolean' }],
  [Date, { to: (value) => new Date(value), rule: 'isDate', noun: 'a date' }],
  [Buffer, { to: (value) => Buffer.from(value), rule: 'isInstance', noun: 'text or bytes' }],
]);

const culpritsBehind = new WeakMap<object, Culprit>();

/**
 * Wraps a check that runs class-transformer, by `DtoBuilder` or by any `ValidationPipe`. A value
 * that the library throws on becomes a violation. Every other exception goes on as it is.
 */
export function refusingUnconvertible(
  check: Check,
  type: RpcClass,
  options: ClassTransformOptions | undefined,
): Check {
  const refuse = (thrown: unknown, ...[value, path, problems]: Parameters<Check>): unknown => {
    const culprit = culpritsBehind.get(thrown as object) ?? culpritOf(thrown, type, value, options);
    if (!culprit) throw thrown;
    const violation = violationOf(culprit, path);
    return problems.add(violation.path, violation.rule, violation.message);
  };
  // Apart, since a closure in the check itself would cost every call.
  const refuseLater = (result: PromiseLike<unknown>, ...given: Parameters<Check>): unknown =>
    result.then(undefined, (thrown) => refuse(thrown, ...given));
  return (value, path, problems) => {
    try {
      const result = check(value, path, problems);
      return isThenable(result) ? refuseLater(result, value, path, problems) : result;
    } catch (thrown) {
      return refuse(thrown, value, path, problems);
    }
  };
}

/** The -32602 that an exception from converting `value` stands for, or else the exception. */
export function blameCaller(
  thrown: unknown,
  type: RpcClass | undefined,
  value: unknown,
  options: ClassTransformOptions,
): unknown {
  const culprit = culpritOf(thrown, type, value, options);
  if (!culprit) return thrown;
  const error = new InvalidParamsError({ violations: [violationOf(culprit, '')] });
  culpritsBehind.set(error, culprit);
  return error;
}

function violationOf({ keys, rule, complaint }: Culprit, base: string) {
  const path = joinPath(base, keys).slice(0, 1000);
  return { path, rule, message: `${path || 'params'} ${complaint}` };
}

function culpritOf(
  thrown: unknown,
  type: RpcClass | undefined,
  value: unknown,
  options: ClassTransformOptions = {},
): Culprit | undefined {
  // By name, since Node's own errors may come from another realm.
  const { name, message } = Object(thrown) as Partial<Error>;
  if (name !== 'TypeError' && name !== 'RangeError') return undefined;
  // A pipe without `transform` turns the instance back, and then needs each subtype's name.
  const needsSubtypes = /reading 'name'|property 'name'/.test(String(message));
  try {
    return new Search(options, needsSubtypes).inValue(type, value, []);
  } catch {
    // The app's own constructor or `@Type` function throws.
    return undefined;
  }
}

/** Follows class-transformer's walk, without the app's `@Transform` functions. */
class Search {
  constructor(
    private readonly options: ClassTransformOptions,
    private readonly needsSubtypes: boolean,
  ) {}

  inValue(type: RpcClass | undefined, value: unknown, keys: Keys): Culprit | undefined {
    if (value === null || value === undefined) return undefined;
    if (value instanceof Set) return this.inValue(type, [...value], keys);
    if (Array.isArray(value))
      return first(value.entries(), ([at, item]) => this.inValue(type, item, [...keys, at]));
    const conversion = CONVERSIONS.get(type);
    if (conversion) {
      if (!throws(() => conversion.to(value as never))) return undefined;
      return { keys, rule: conversion.rule, complaint: `must be ${conversion.noun}` };
    }
    if (typeof value !== 'object' || !type) return undefined;
    if (cannotBeMade(type)) return notOfType(type, keys);
    const instance = Reflect.construct(type, []) as Plain;
    return first(Object.keys(value), (key) =>
      this.#inProperty(type, instance, value as Plain, key, [...keys, key]),
    );
  }

  #inProperty(
    owner: RpcClass,
    instance: Plain,
    plain: Plain,
    key: string,
    keys: Keys,
  ): Culprit | undefined {
    const renamed = transformerStorage.findExposeMetadataByCustomName(owner, key);
    const property = renamed && !this.options.ignoreDecorators ? renamed.propertyName : key;
    const own = Object.getOwnPropertyDescriptor(owner.prototype, property);
    if (isPrototypeKey(key) || (own && !own.set)) return undefined;
    if (isReadOnly(instance, property))
      return { keys, rule: 'whitelistValidation', complaint: 'is read-only' };
    if (typeof instance[property] === 'function') return undefined;

    const value = plain[key];
    const typed = transformerStorage.findTypeMetadata(owner, property);
    if (!typed) return this.inValue(this.#impliedType(owner, property), value, keys);
    const declared = typed.reflectedType as RpcClass | undefined;
    const help: TypeHelpOptions = { newObject: instance, object: plain, property };
    const type = typed.typeFunction ? typed.typeFunction(help) : declared;
    const isList = Array.isArray(value);
    // The library makes a list with the declared type's constructor.
    if (isList && declared && cannotBeMade(declared)) return notOfType(declared, keys);
    const discriminator = typed.options?.discriminator;
    if (discriminator && isList) {
      return first(value.entries(), ([at, item]) =>
        item === null || item === undefined
          ? { keys: [...keys, at], rule: 'isObject', complaint: 'must be an object' }
          : this.#inSubtype(discriminator, type, item, [...keys, at]),
      );
    }
    if (discriminator) return this.#inSubtype(discriminator, type, value, keys);
    if (
      declared === Map &&
      !isList &&
      !(value instanceof Set) &&
      typeof value === 'object' &&
      value !== null
    ) {
      if (type && typeof type !== 'function') return notOfType(type, keys);
      return first(Object.entries(value), ([name, item]) =>
        this.inValue(type, item, [...keys, name]),
      );
    }
    return this.inValue(type, value, keys);
  }

  #inSubtype(
    { property, subTypes }: Discriminator,
    base: RpcClass | undefined,
    value: unknown,
    keys: Keys,
  ): Culprit | undefined {
    if (value === null || value === undefined) return undefined;
    const kind = (value as Plain)[property];
    const subtype = subTypes.find(({ name }) => name === kind);
    if (subtype) return this.inValue(subtype.value, value, keys);
    if (this.needsSubtypes) {
      const names = subTypes.map(({ name }) => name).join(', ');
      return { keys, rule: 'isIn', complaint: `must have one of these as "${property}": ${names}` };
    }
    // A real pipe has deleted the discriminator from the values that it has been through.
    const candidates = kind === undefined ? subTypes.map((each) => each.value) : [];
    return first([base, ...candidates], (type) => this.inValue(type, value, keys));
  }

  #impliedType(owner: RpcClass, property: string): RpcClass | undefined {
    const { targetMaps, enableImplicitConversion } = this.options;
    if (targetMaps) {
      const map = targetMaps.findLast((each) => each.target === owner && each.properties[property]);
      return map?.properties[property] as RpcClass | undefined;
    }
    if (!enableImplicitConversion) return undefined;
    return Reflect.getMetadata('design:type', owner.prototype as object, property) as RpcClass;
  }
}

/** Whether it is an enum, or a built-in such as `BigInt` that `new` without arguments throws on. */
function cannotBeMade(type: RpcClass): boolean {
  if (typeof type !== 'function') return true;
  return Reflect.get(globalThis, type.name) === type && throws(() => Reflect.construct(type, []));
}

function notOfType(type: RpcClass, keys: Keys): Culprit {
  const name = typeof type === 'function' ? type.name : 'its enum';
  return { keys, rule: 'isInstance', complaint: `cannot be converted to ${name}` };
}

/** The library skips a class's own getters, but assigns to those that it inherits. */
function isReadOnly(object: object | null, property: string): boolean {
  if (object === null) return false;
  const descriptor = Object.getOwnPropertyDescriptor(object, property);
  if (!descriptor) return isReadOnly(Object.getPrototypeOf(object) as object | null, property);
  return !descriptor.writable && !descriptor.set;
}

function first<T>(items: Iterable<T>, find: (item: T) => Culprit | undefined): Culprit | undefined {
  for (const item of items) {
    const culprit = find(item);
    if (culprit) return culprit;
  }
  return undefined;
}

function throws(run: () => unknown): boolean {
  try {
    run();
    return false;
  } catch {
    return true;
  }
}
