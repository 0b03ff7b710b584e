import type { RpcClass, RpcValidationOptions } from '../../protocol/method.js';
import { overLimit } from '../../protocol/standard-errors.js';
import { HEAP_LIMIT } from '../../support/heap.js';
import { rulesOf, type RuleMetadata } from '../dto/dto-metadata.js';

// class-validator holds about 500 bytes for each value that it looks at, until it is done with all.
const MAX_CHECKS = Math.floor(HEAP_LIMIT / 1024);

/** Counts what one validation hands to class-validator itself, and throws before that is too much. */
export class LibraryLoad {
  readonly #rules = new Map<unknown, ReadonlyMap<string, readonly RuleMetadata[]>>();
  #checks = 0;

  constructor(private readonly options: RpcValidationOptions) {}

  add(value: unknown): void {
    this.#count(1);
    if (typeof value !== 'object' || value === null) return;
    if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
      for (const item of value.values()) this.add(item);
      return;
    }
    if (this.options.forbidNonWhitelisted) this.#count(Object.keys(value).length / 2);
    for (const [property, rules] of this.#rulesOf(value.constructor as RpcClass)) {
      const member: unknown = Reflect.get(value, property);
      if (rules.some(({ type }) => type === 'nestedValidation')) this.add(member);
      else this.#count(1);
    }
  }

  #count(checks: number): void {
    this.#checks += checks;
    if (this.#checks > MAX_CHECKS) throw overLimit('maxValidatorChecks', MAX_CHECKS);
  }

  #rulesOf(type: RpcClass | undefined): Iterable<[string, readonly RuleMetadata[]]> {
    if (typeof type !== 'function') return [];
    let rules = this.#rules.get(type);
    if (!rules) {
      rules = rulesOf(type, this.options);
      this.#rules.set(type, rules);
    }
    return rules;
  }
}
