// class-validator keeps an error object for every property of every item until it is done, valid
// or not. So where a pipe of the app's own class reaches it with a large DTO, the compiled
// validator answers in its place. Nest's own walks remember every object, and are skipped where
// they would find nothing to do. All the rest of that pipe runs as it is.
import type { Check } from '../../params/check.js';
import { areKnownValidatorOptions, DtoValidator, toErrors } from '../../params/compiled/index.js';
import { isGapless, isStripped } from '../../params/dto/plain-data.js';
import { CopyLoad } from '../../params/large/copy-load.js';
import { isLarge, whileLarge } from '../../params/large/large-value.js';
import { leanArrays } from '../../params/large/lean-arrays.js';
import { replace, undoAll, whileUsed, type Undo } from '../../params/large/replace.js';
import { usesStockPackages } from '../internals/stock-pipe.js';
import {
  copiesBack,
  inheritedByPipes,
  type AppValidationPipe,
  type Validate,
} from '../internals/validation-pipe.js';

/** Wraps a check that runs a real `ValidationPipe`. */
export function sparingLargeDtos(check: Check, pipe: AppValidationPipe): Check {
  return whileLarge(check, (value) => {
    const isCopiedBack = copiesBack(pipe);
    new CopyLoad().add(value, isCopiedBack ? 2 : 1);
    return undoAll([
      whileUsed(inheritedByPipes, spare),
      leanArrays(isCopiedBack ? value : undefined),
    ]);
  });
}

function spare(): Undo[] {
  return [
    replace(inheritedByPipes, 'validate', compiledFor(inheritedByPipes.validate)),
    ...skipWalk('stripProtoKeys', isStripped),
    ...skipWalk('closeArrayGaps', isGapless),
  ];
}

function compiledFor(original: Validate): Validate {
  return async function (dto, given) {
    const options = { forbidUnknownValues: true, ...given };
    const isKnown = areKnownValidatorOptions(options);
    if (!isKnown || !usesStockPackages() || !isLarge(dto)) return original.call(this, dto, given);
    return toErrors(await new DtoValidator(options, true).validate(dto), options);
  };
}

function skipWalk(
  name: 'stripProtoKeys' | 'closeArrayGaps',
  isNeedless: (value: unknown) => boolean,
): Undo[] {
  const walk = inheritedByPipes[name];
  if (!walk) return [];
  let isWalking = false;
  const skipping = function (this: unknown, value: unknown): void {
    // Nest 11's calls itself for each member, and asking again at each level would be quadratic.
    if (isWalking) return walk.call(this, value);
    if (isNeedless(value)) return;
    isWalking = true;
    try {
      walk.call(this, value);
    } finally {
      isWalking = false;
    }
  };
  return [replace(inheritedByPipes, name, skipping)];
}
