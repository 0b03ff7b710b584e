import {
  plainToInstance,
  TransformationType,
  type ClassConstructor,
  type ClassTransformOptions,
  type TransformFnParams,
} from 'class-transformer';
import type { RpcClass } from '../protocol/method.js';
import { rulesOf } from './dto-metadata.js';
import { isStorageShared, transformerStorage } from './library-internals.js';
import { checkSizes, isPrototypeKey, withoutPrototypeKeys } from './plain-data.js';

/** What happens to one key of the input. */
interface KeyPlan {
  type: RpcClass | undefined;
  transforms: ((params: TransformFnParams) => unknown)[];
  /** It names a getter or a method, and is dropped. */
  isSkipped: boolean;
  /** It uses a feature that only class-transformer has. */
  needsLibrary: boolean;
}

/** The plans of a class's declared keys. */
interface ClassPlan {
  type: RpcClass;
  inOrder: { key: string; step: KeyPlan }[];
  byKey: Map<string, KeyPlan>;
  needsLibrary: boolean;
}

const UNTYPED: KeyPlan = { type: undefined, transforms: [], isSkipped: false, needsLibrary: false };
const SKIPPED: KeyPlan = { ...UNTYPED, isSkipped: true };
// The global is a getter, and slow to read.
const BYTES = Buffer;
const STORAGE_IS_SHARED = isStorageShared();

/**
 * Makes the instance that `ValidationPipe` would, from plans that are worked out once per class.
 * `@Expose`, `@Exclude`, discriminators and most transform options go to class-transformer itself.
 */
export class DtoBuilder {
  readonly #plans = new Map<RpcClass, ClassPlan>();
  #last: ClassPlan | undefined;
  readonly #canPlan: boolean;
  readonly #options: ClassTransformOptions;

  constructor(options: ClassTransformOptions = {}) {
    this.#options = options;
    this.#canPlan =
      STORAGE_IS_SHARED &&
      Object.keys(options).every(
        (name) => name === 'enableImplicitConversion' || name === 'exposeDefaultValues',
      );
  }

  build(type: RpcClass | undefined, value: unknown): unknown {
    if (value === null || value === undefined) return value;
    if (Array.isArray(value)) return value.map((item) => this.build(type, item));
    // A bigint stays one, for the rules to refuse: converting would round it.
    if (type === Number) return typeof value === 'bigint' ? value : convert(Number, value);
    if (type === String) return convert(String, value);
    if (type === Boolean) return Boolean(value);
    if (type === Date || type === BYTES) return this.#byLibrary(type, value);
    if (typeof value !== 'object') return value;
    const plan = this.#planOf(type ?? Object);
    const isPlain =
      value.constructor === Object || Object.getPrototypeOf(value) === Object.prototype;
    return plan.needsLibrary || !isPlain || type === Array
      ? this.#byLibrary(type, value)
      : this.#fill(plan, value as Record<string, unknown>);
  }

  #fill({ type, inOrder, byKey }: ClassPlan, plain: Record<string, unknown>): unknown {
    const instance = new (type as ClassConstructor<Record<string, unknown>>)();
    let position = 0;
    for (const key in plain) {
      // Callers mostly send the keys in the order of their declaration.
      const next = inOrder[position++];
      const step =
        next?.key === key ? next.step : (byKey.get(key) ?? this.#planKey(type, key, instance));
      let value = plain[key];
      if (step === UNTYPED && typeof value !== 'object' && value !== undefined) {
        instance[key] = value;
        continue;
      }
      if (step.needsLibrary) return this.#byLibrary(type, plain);
      if (step.isSkipped || (value === undefined && this.#options.exposeDefaultValues)) continue;
      value = this.build(step.type, value);
      for (const transform of step.transforms) {
        value = transform({
          value,
          key,
          obj: plain,
          type: TransformationType.PLAIN_TO_CLASS,
          options: this.#options,
        });
      }
      instance[key] = value;
    }
    return instance;
  }

  #planOf(type: RpcClass): ClassPlan {
    if (this.#last?.type === type) return this.#last;
    let plan = this.#plans.get(type);
    if (!plan) this.#plans.set(type, (plan = this.#planClass(type)));
    return (this.#last = plan);
  }

  #planClass(type: RpcClass): ClassPlan {
    if (!this.#canPlan || hasExposure(type))
      return { type, inOrder: [], byKey: new Map(), needsLibrary: true };
    const sample = Reflect.construct(type, []) as Record<string, unknown>;
    const inOrder = [...rulesOf(type, {}).keys()].map((key) => ({
      key,
      step: this.#planKey(type, key, sample),
    }));
    const byKey = new Map(inOrder.map(({ key, step }) => [key, step]));
    return { type, inOrder, byKey, needsLibrary: inOrder.some(({ step }) => step.needsLibrary) };
  }

  #planKey(owner: RpcClass, key: string, sample: Record<string, unknown>): KeyPlan {
    const descriptor = Object.getOwnPropertyDescriptor(owner.prototype, key);
    if (
      isPrototypeKey(key) ||
      (descriptor && !descriptor.set) ||
      typeof sample[key] === 'function'
    ) {
      return SKIPPED;
    }
    if (owner === Object) return UNTYPED;
    const transforms = transformerStorage
      .findTransformMetadatas(owner, key, TransformationType.PLAIN_TO_CLASS)
      .filter(({ options }) => !options?.groups?.length)
      .map(({ transformFn }) => transformFn);
    const typed = transformerStorage.findTypeMetadata(owner, key);
    if (!typed) {
      const type = this.#options.enableImplicitConversion
        ? (Reflect.getMetadata('design:type', owner.prototype as object, key) as
            RpcClass | undefined)
        : undefined;
      return type || transforms.length > 0 ? { ...UNTYPED, transforms, type } : UNTYPED;
    }
    const { typeFunction, reflectedType, options } = typed;
    if (options?.discriminator || typeFunction?.length || isCollection(reflectedType))
      return { ...UNTYPED, needsLibrary: true };
    return {
      ...UNTYPED,
      transforms,
      type: typeFunction ? typeFunction() : (reflectedType as RpcClass),
    };
  }

  #byLibrary(type: RpcClass | undefined, value: unknown): unknown {
    const built = plainToInstance(
      type as ClassConstructor<unknown>,
      withoutPrototypeKeys(value),
      this.#options,
    );
    if (this.#options.enableImplicitConversion) checkSizes(built);
    return built;
  }
}

/** An object with keys such as `toString` cannot be converted, and is left for the rules to refuse. */
function convert(to: (value: unknown) => unknown, value: unknown): unknown {
  try {
    return to(value);
  } catch {
    return value;
  }
}

/** Whether `@Expose` or `@Exclude` stands anywhere on the class. */
function hasExposure(type: RpcClass): boolean {
  const marks = [
    ...transformerStorage.getExposedMetadatas(type),
    ...transformerStorage.getExcludedMetadatas(type),
  ];
  return marks.length > 0 || transformerStorage.getStrategy(type) !== 'none';
}

function isCollection(type: unknown): boolean {
  const prototype: unknown = typeof type === 'function' ? type.prototype : undefined;
  return type === Map || type === Set || prototype instanceof Set || prototype instanceof Array;
}
