import type { PipeTransform } from '@nestjs/common';
import type { Slot } from '../../params/binding/binding.js';
import { eachItem, type Check } from '../../params/check.js';
import { Problems, REFUSED } from '../../params/problems.js';
import type { UnknownProperties } from '../../params/typed/rule.js';
import { TypeCompiler } from '../../params/typed/type-compiler.js';
import type { RpcClass, RpcValidationOptions } from '../../protocol/method.js';
import type { RpcTypes } from '../../protocol/types.js';
import { isRecord } from '../../support/check-options.js';
import { andThen } from '../../support/maybe-async.js';
import { isValidationPipe, validatorOptionsOf } from '../internals/validation-pipe.js';
import { isJsonObject } from './converting-check.js';

/** What decides how a slot's type is checked. */
export interface TypedSubject {
  slot: Slot;
  types: RpcTypes;
  pipes: PipeTransform[];
  validation: RpcValidationOptions | false;
  /** Makes the check of a DTO under these pipes. */
  classCheck: (type: RpcClass, pipes: PipeTransform[]) => Check;
}

// A request-scoped method makes its checks anew for each call.
const compilers = new WeakMap<RpcTypes, WeakMap<object, TypeCompiler>>();

/** Runs a slot's pipes, since they may convert, and then checks and builds its type. */
export function typedCheck(subject: TypedSubject, piped: Check | undefined): Check {
  const { slot, pipes, validation } = subject;
  const pipe = pipes.find(isValidationPipe);
  const options = pipe ? { ...validatorOptionsOf(pipe) } : validation;
  const { check: strict } = compilerFor(subject, pipe, options).compile(slot.schema);
  const ofItem = options ? strict : lenient(strict);
  const check = slot.takes === 'rest' ? eachItem(ofItem) : ofItem;
  if (!piped) return check;
  return (sent, path, problems) =>
    andThen(piped(sent, path, problems), (made) => {
      if (made === REFUSED || (made === undefined && !slot.required)) return made;
      // An object that a pipe has loaded by an id is the server's own data.
      const isLoaded = isRecord(made) && typeof sent !== 'object' && !isJsonObject(sent);
      return isLoaded ? made : check(made, path, problems);
    });
}

function compilerFor(
  { types, validation, classCheck }: TypedSubject,
  pipe: PipeTransform | undefined,
  options: RpcValidationOptions | false,
): TypeCompiler {
  const known = compilers.get(types) ?? new WeakMap<object, TypeCompiler>();
  compilers.set(types, known);
  const key = pipe ?? (validation || types);
  let compiler = known.get(key);
  if (!compiler) {
    const pipes = pipe ? [pipe] : [];
    compiler = new TypeCompiler(types, unknownUnder(options), (type) => classCheck(type, pipes));
    known.set(key, compiler);
  }
  return compiler;
}

function unknownUnder(options: RpcValidationOptions | false): UnknownProperties {
  if (!options || !options.whitelist) return 'keep';
  return options.forbidNonWhitelisted ? 'refuse' : 'drop';
}

/** Builds a value that fits, and hands on any other as it was sent. */
function lenient(check: Check): Check {
  return (value, path) =>
    andThen(check(value, path, new Problems()), (built) => (built === REFUSED ? value : built));
}
