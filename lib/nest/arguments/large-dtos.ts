// class-validator keeps an error object for every property of every item until it is done, valid
// or not. So where a pipe of the app's own class reaches it with a large DTO, the compiled
// validator answers in its place. All the rest of that pipe runs as it is.
import { ValidationPipe } from '@nestjs/common';
import type { ValidatorOptions } from 'class-validator';
import type { Check } from '../../params/check.js';
import { CopyLoad } from '../../params/dto/copy-load.js';
import { areKnownValidatorOptions, DtoValidator, toErrors } from '../../params/compiled/index.js';
import { isLarge, whileLarge } from '../../params/large-value.js';
import type { ValidationPipeFields } from '../internals/nest-internals.js';
import { usesStockPackages } from '../internals/stock-pipe.js';

type Validate = (this: unknown, dto: object, options?: ValidatorOptions) => unknown;

const base = ValidationPipe.prototype as unknown as { validate: Validate };
let original = base.validate;
let users = 0;

/** Wraps a check that runs a real `ValidationPipe`. */
export function sparingLargeDtos(check: Check, pipe: ValidationPipeFields): Check {
  return whileLarge(check, (value) => {
    // Without `transform`, the pipe may turn the instance back into plain data.
    new CopyLoad().add(value, pipe.isTransformEnabled ? 1 : 2);
    if (users++ === 0) {
      original = base.validate;
      base.validate = validate;
    }
    return () => {
      if (--users === 0) base.validate = original;
    };
  });
}

async function validate(this: unknown, dto: object, given?: ValidatorOptions): Promise<unknown> {
  const options = { forbidUnknownValues: true, ...given };
  const isKnown = areKnownValidatorOptions(options);
  if (!isKnown || !usesStockPackages() || !isLarge(dto)) return original.call(this, dto, given);
  return toErrors(await new DtoValidator(options, true).validate(dto), options);
}
