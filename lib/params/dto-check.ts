import { instanceToPlain } from 'class-transformer';
import type { RpcClass, RpcValidationOptions } from '../protocol/method.js';
import { isRecord } from '../support/check-options.js';
import { joinPath } from '../support/join-path.js';
import { andThen } from '../support/maybe-async.js';
import type { Check } from './check.js';
import { DtoBuilder } from './dto-builder.js';
import { DtoValidator, type Failure } from './dto-validator.js';
import { checkSizes, withoutPrototypeKeys } from './plain-data.js';
import { REFUSED, type Problems } from './problems.js';

/** Reports the broken rules of a DTO, and returns `REFUSED` or a promise of it. */
export type Refuse = (failures: Failure[], path: string, problems: Problems) => unknown;

const engines = new WeakMap<
  RpcValidationOptions,
  { builder: DtoBuilder; validator: DtoValidator }
>();

/** Refuses what is no object; `ValidationPipe` lets some of that pass for an all-optional DTO. */
export const checkObject: Check = (value, path, problems) =>
  isRecord(value) ? value : problems.add(path, 'isObject', `${path || 'params'} must be an object`);

/** Reports each broken rule as a violation. */
export const reportFailures: Refuse = (failures, path, problems) => {
  for (const { keys, rule, message } of failures) problems.add(joinPath(path, keys), rule, message);
  return REFUSED;
};

/**
 * Transforms and validates an object as a `ValidationPipe` with these options does.
 * `asPipe` is given where it stands in for the app's own pipe, and refuses in that pipe's way.
 */
export function dtoCheck(type: RpcClass, options: RpcValidationOptions, asPipe?: Refuse): Check {
  let engine = engines.get(options);
  if (!engine) {
    engine = {
      builder: new DtoBuilder(options.transformOptions),
      validator: new DtoValidator(options, asPipe !== undefined),
    };
    engines.set(options, engine);
  }
  const { builder, validator } = engine;
  const refuse = asPipe ?? reportFailures;
  // Without `transform`, the pipe hands on the input, or a plain copy if any option could change it.
  const isUntouched = Object.keys(options).every((name) =>
    ['transform', 'transformOptions', 'forbidUnknownValues'].includes(name),
  );
  const accept = (instance: object, input: unknown): unknown => {
    if (options.transform) return instance;
    if (isUntouched) return withoutPrototypeKeys(input, Infinity);
    checkSizes(instance);
    return instanceToPlain(instance, options.transformOptions);
  };
  return (value, path, problems) => {
    const instance = builder.build(type, value) as object;
    const outcome = validator.validate(instance);
    if (Array.isArray(outcome) && outcome.length === 0) return accept(instance, value);
    return andThen(outcome, (failures) =>
      failures.length === 0 ? accept(instance, value) : refuse(failures, path, problems),
    );
  };
}
