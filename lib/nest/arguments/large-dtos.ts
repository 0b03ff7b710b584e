// class-validator keeps an error object for every property of every item until it is done, valid
// or not. So where a pipe of the app's own class reaches it with a large DTO, the compiled
// validator answers in its place. All the rest of that pipe runs as it is.
import type { ValidatorOptions } from 'class-validator';
import type { Check } from '../../params/check.js';
import { CopyLoad } from '../../params/large/copy-load.js';
import { areKnownValidatorOptions, DtoValidator, toErrors } from '../../params/compiled/index.js';
import { isLarge, whileLarge } from '../../params/large/large-value.js';
import {
  swapValidate,
  transforms,
  type AppValidationPipe,
  type Validate,
} from '../internals/validation-pipe.js';
import { usesStockPackages } from '../internals/stock-pipe.js';

let original: Validate;
let users = 0;

/** Wraps a check that runs a real `ValidationPipe`. */
export function sparingLargeDtos(check: Check, pipe: AppValidationPipe): Check {
  return whileLarge(check, (value) => {
    // Without `transform`, the pipe may turn the instance back into plain data.
    new CopyLoad().add(value, transforms(pipe) ? 1 : 2);
    if (users === 0) original = swapValidate(validate);
    users++;
    return () => {
      users--;
      if (users === 0) swapValidate(original);
    };
  });
}

async function validate(this: unknown, dto: object, given?: ValidatorOptions): Promise<unknown> {
  const options = { forbidUnknownValues: true, ...given };
  const isKnown = areKnownValidatorOptions(options);
  if (!isKnown || !usesStockPackages() || !isLarge(dto)) return original.call(this, dto, given);
  return toErrors(await new DtoValidator(options, true).validate(dto), options);
}
