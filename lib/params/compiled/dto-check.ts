import { instanceToPlain } from 'class-transformer';
import type { RpcClass, RpcValidationOptions } from '../../protocol/method.js';
import { joinPath } from '../../support/join-path.js';
import { andThen } from '../../support/maybe-async.js';
import { inSequence, type Check } from '../check.js';
import { CopyLoad } from '../large/copy-load.js';
import { isLarge } from '../large/large-value.js';
import { transformLeanly } from '../large/lean-arrays.js';
import { DtoBuilder } from './dto-builder.js';
import { toFailures, wireKeys, type Finding } from './dto-failures.js';
import { nestedObjectsCheck } from '../dto/dto-objects.js';
import { DtoValidator } from './dto-validator.js';
import { checkSizes, isStripped, withoutPrototypeKeys } from '../dto/plain-data.js';
import { REFUSED, type Problems } from '../problems.js';
import { refusingUnconvertible } from '../dto/unconvertible.js';

/** Reports the broken rules of a DTO, and returns `REFUSED` or a promise of it. */
export type Refuse = (findings: Finding[], path: string, problems: Problems) => unknown;

const engines = new WeakMap<
  RpcValidationOptions,
  { builder: DtoBuilder; validator: DtoValidator }
>();

/** Reports each broken rule as a violation, under the names on the wire. */
export function reportFindings(
  findings: Finding[],
  path: string,
  problems: Problems,
  transformOptions: { ignoreDecorators?: boolean } | undefined,
): typeof REFUSED {
  for (const failure of toFailures(findings)) {
    const keys = transformOptions?.ignoreDecorators ? failure.keys : wireKeys(failure);
    problems.add(joinPath(path, keys), failure.rule, failure.message ?? '');
  }
  return REFUSED;
}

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
  const refuse: Refuse =
    asPipe ?? ((...found) => reportFindings(...found, options.transformOptions));
  // Without `transform`, the pipe hands on the input, or a plain copy if any option could change it.
  const isUntouched = Object.keys(options).every((name) =>
    ['transform', 'transformOptions', 'forbidUnknownValues'].includes(name),
  );
  const isCopiedBack = !options.transform && !isUntouched;
  const accept = (instance: object, input: unknown): unknown => {
    if (options.transform) return instance;
    // The heap may have no room for a third copy.
    if (isUntouched)
      return isLarge(input) && isStripped(input) ? input : withoutPrototypeKeys(input);
    checkSizes(instance);
    // The instance is a copy already, though a lean one.
    new CopyLoad().add(input, 1.5);
    return transformLeanly(input, () => instanceToPlain(instance, options.transformOptions));
  };
  const check: Check = (value, path, problems) => {
    const instance = builder.build(type, value, isCopiedBack && isLarge(value)) as object;
    const outcome = validator.validate(instance);
    if (Array.isArray(outcome) && outcome.length === 0) return accept(instance, value);
    return andThen(outcome, (findings) =>
      findings.length === 0 ? accept(instance, value) : refuse(findings, path, problems),
    );
  };
  return inSequence([
    nestedObjectsCheck(type),
    refusingUnconvertible(check, type, options.transformOptions),
  ]);
}
