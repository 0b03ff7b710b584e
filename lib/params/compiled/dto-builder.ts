import {
  plainToInstance,
  TransformationType,
  type ClassConstructor,
  type ClassTransformOptions,
} from 'class-transformer';
import type { RpcClass } from '../../protocol/method.js';
import { CopyLoad } from '../large/copy-load.js';
import { keepSparse, mayBeIndex } from '../large/index-keys.js';
import { hasSameItems, transformLeanly } from '../large/lean-arrays.js';
import {
  areKnownOptions,
  isKnownObject,
  isKnownPrimitive,
  planClass,
  planKey,
  SKIPPED,
  UNTYPED,
  type ClassPlan,
  type KeyPlan,
} from './builder-allow-list.js';
import { withLibraryDefaults } from '../dto/library-internals.js';
import {
  checkSizes,
  closeGaps,
  copyForLibrary,
  isStripped,
  withoutPrototypeKeys,
} from '../dto/plain-data.js';
import { blameCaller } from '../dto/unconvertible.js';

type Plain = Record<string, unknown>;

// The global is a getter, and slow to read.
const BYTES = Buffer;

/**
 * Makes the instance that `ValidationPipe` would, from plans that are worked out once per class.
 * What `builder-allow-list.ts` does not know goes to class-transformer itself.
 */
export class DtoBuilder {
  readonly #plans = new Map<RpcClass, ClassPlan | undefined>();
  #last: ClassPlan | undefined;
  /** What the current `build` has handed to class-transformer. */
  #load: CopyLoad | undefined;
  /** Whether the current `build` may use the input's arrays: see `leanArrays`. */
  #shares = false;
  readonly #canPlan: boolean;
  readonly #isImplicit: boolean;
  readonly #options: ClassTransformOptions;

  constructor(options: ClassTransformOptions = {}) {
    this.#canPlan = areKnownOptions(options);
    this.#options = this.#canPlan ? withLibraryDefaults(options) : { ...options };
    this.#isImplicit = Boolean(this.#options.enableImplicitConversion);
  }

  /** Throws `InvalidParamsError` for a value that cannot be converted. */
  build(type: RpcClass | undefined, value: unknown, shares = false): unknown {
    this.#load = undefined;
    this.#shares = shares;
    try {
      if (!this.#canPlan || value instanceof Map) return this.#byLibrary(type, value);
      return this.#convert(type, value, false);
    } catch (thrown) {
      throw blameCaller(thrown, type, value, this.#options);
    }
  }

  /** `isClean` says that the value is known to have none of the keys that the pipe strips. */
  #convert(type: RpcClass | undefined, value: unknown, isClean: boolean): unknown {
    if (value === null || value === undefined) return value;
    if (Array.isArray(value)) return this.#convertItems(type, value, isClean);
    if (isKnownPrimitive(value)) {
      if (type === Date || type === BYTES) return this.#byLibrary(type, value);
      // A bigint stays one, for the rules to refuse: converting would round it.
      if (type === Number) return typeof value === 'bigint' ? value : Number(value);
      if (type === String) return String(value);
      return type === Boolean ? Boolean(value) : value;
    }
    if (type === Date && value instanceof Date) return new Date(value.valueOf());
    // In a list, since the library knows a Map only where it is a member of something.
    if (typeof value !== 'object' || !isKnownObject(value))
      return (this.#byLibrary(type, [value]) as unknown[])[0];
    const plan = this.#planOf(type ?? Object);
    if (!plan) return this.#byLibrary(type, value);
    if (!plan.hasTransforms) return this.#fill(plan, value, isClean);
    // A `@Transform` can read any part of the input, through `obj`.
    this.#shares = false;
    const clean = isClean || isStripped(value) ? value : withoutPrototypeKeys(value);
    return this.#fillWithTransforms(plan, clean as Plain);
  }

  #convertItems(type: RpcClass | undefined, items: unknown[], isClean: boolean): unknown[] {
    // `map` makes an array of the right size, where `push` reserves room for 17 items.
    if (items.constructor === Array && !items.includes(undefined)) {
      const made = items.map((item) => this.#convert(type, item, isClean));
      return this.#shares && hasSameItems(made, items) ? items : made;
    }
    const converted: unknown[] = [];
    // As in the library, `forEach` leaves out the gaps.
    items.forEach((item) => converted.push(this.#convert(type, item, isClean)));
    return converted;
  }

  #fill(plan: ClassPlan, plain: Plain, isClean: boolean): Plain {
    const instance = new (plan.type as ClassConstructor<Plain>)();
    let position = 0;
    for (const key in plain) {
      const step = this.#stepOf(plan, position++, key, instance);
      const value = plain[key];
      if (step === UNTYPED && isKnownPrimitive(value)) instance[key] = value;
      else if (step !== SKIPPED) this.#assign(instance, step, plain, key, isClean);
    }
    return instance;
  }

  #fillWithTransforms(plan: ClassPlan, plain: Plain): Plain {
    const instance = new (plan.type as ClassConstructor<Plain>)();
    let position = 0;
    // The keys are listed first, since a `@Transform` may delete some from `obj`.
    for (const key of Object.keys(plain)) {
      const step = this.#stepOf(plan, position++, key, instance);
      if (step !== SKIPPED) this.#assign(instance, step, plain, key, true);
    }
    return instance;
  }

  #assign(instance: Plain, step: KeyPlan, obj: Plain, key: string, isClean: boolean): void {
    const options = this.#options;
    let value = obj[key];
    if (value === undefined && options.exposeDefaultValues) {
      value = instance[key];
    } else {
      value = this.#convert(step.typeOf?.(), value, isClean);
      for (const transform of step.transforms)
        value = transform({ value, key, obj, type: TransformationType.PLAIN_TO_CLASS, options });
    }
    instance[key] = value;
  }

  #stepOf(plan: ClassPlan, position: number, key: string, instance: Plain): KeyPlan {
    // Callers mostly send the keys in the order of their declaration.
    const next = plan.inOrder[position];
    if (next?.key === key) return next.step;
    if (position === 0 && mayBeIndex(key)) keepSparse(instance);
    return plan.byKey.get(key) ?? planKey(plan.type, key, instance, this.#isImplicit);
  }

  #planOf(type: RpcClass): ClassPlan | undefined {
    if (this.#last?.type === type) return this.#last;
    let plan = this.#plans.get(type);
    if (!plan && !this.#plans.has(type)) {
      plan = planClass(type, this.#isImplicit);
      this.#plans.set(type, plan);
    }
    this.#last = plan;
    return plan;
  }

  #byLibrary(type: RpcClass | undefined, value: unknown): unknown {
    const plain = copyForLibrary(value);
    this.#load ??= new CopyLoad();
    // `plain` is a copy too, though a lean one.
    this.#load.add(plain, 1.5);
    const transform = () =>
      plainToInstance(type as ClassConstructor<unknown>, plain, this.#options);
    const built = transformLeanly(plain, transform, this.#shares);
    if (this.#isImplicit) checkSizes(built);
    else closeGaps(built);
    return built;
  }
}
