// The protected members of `ValidationPipe`.
import { ValidationPipe, type PipeTransform } from '@nestjs/common';
import type { ValidationError, ValidatorOptions } from 'class-validator';
import { andThen } from '../../support/maybe-async.js';
import { requireMembers, type Shape } from './missing-internal.js';
import type { Opaque } from './opaque.js';

/** An instance of `ValidationPipe`, or of a class that extends it. */
export type AppValidationPipe = PipeTransform & Opaque<'ValidationPipe'>;

/** The method by which a pipe calls class-validator. */
export type Validate = (this: unknown, dto: object, options?: ValidatorOptions) => unknown;

interface Fields extends PipeTransform {
  isTransformEnabled: boolean;
  isDetailedOutputDisabled?: boolean;
  validatorOptions: object;
  transformOptions?: object;
  expectedType?: unknown;
  exceptionFactory: (errors: ValidationError[]) => unknown;
  validate: Validate;
}

const PIPE_FIELDS: Shape = {
  validatorOptions: 'object',
  isTransformEnabled: 'present',
  isDetailedOutputDisabled: 'present',
  transformOptions: 'present',
  expectedType: 'present',
  exceptionFactory: 'function',
  validate: 'function',
  toValidate: 'function',
  // stock-pipe.ts observes these.
  loadValidator: 'function',
  loadTransformer: 'function',
};
const checkedPipes = new WeakSet<object>();
const watchedPipes = new WeakSet<object>();
/** The errors behind each exception that a watched pipe made. */
const errorsBehind = new WeakMap<object, ValidationError[]>();
/** The DTO behind what the `validate` of a watched pipe gave or threw. */
const dtoBehind = new WeakMap<object, object>();

/** A DTO with nothing to build. */
class Blank {}

const open = (pipe: object) => pipe as Fields;

/** Whether a pipe is a `ValidationPipe`, or extends it. Throws if its options cannot be read. */
export function isValidationPipe(pipe: PipeTransform): pipe is AppValidationPipe {
  if (!(pipe instanceof ValidationPipe)) return false;
  if (checkedPipes.has(pipe)) return true;
  // At boot a request-scoped pipe is hollow: its constructor has not run. A pipe made only to be
  // checked is no way out, as it would replace the `validatorPackage` of all others.
  if (Object.keys(pipe).length > 0) requireMembers('ValidationPipe', pipe, PIPE_FIELDS);
  checkedPipes.add(pipe);
  return true;
}

/** The options that it gives class-validator. */
export function validatorOptionsOf(pipe: AppValidationPipe): object {
  return open(pipe).validatorOptions;
}

/** The options that it gives class-transformer. */
export function transformOptionsOf(pipe: AppValidationPipe): object | undefined {
  return open(pipe).transformOptions;
}

/** Its option `expectedType`. */
export function expectedTypeOf(pipe: AppValidationPipe): unknown {
  return open(pipe).expectedType;
}

/** Its option `transform`. */
export function transforms(pipe: AppValidationPipe): boolean {
  return open(pipe).isTransformEnabled;
}

/** Whether it turns the instance back into plain data: without `transform`, but with options. */
export function copiesBack(pipe: AppValidationPipe): boolean {
  // `forbidUnknownValues` is always there.
  return !transforms(pipe) && Object.keys(validatorOptionsOf(pipe)).length > 1;
}

/** Its option `disableErrorMessages`. */
export function hidesMessages(pipe: AppValidationPipe): boolean {
  return Boolean(open(pipe).isDetailedOutputDisabled);
}

/** Whether it is a `ValidationPipe` whose options are known, and decide what it refuses. */
export function validatesByOptions(pipe: unknown): pipe is AppValidationPipe {
  if (!(pipe instanceof ValidationPipe) || open(pipe).expectedType) return false;
  // The class is asked, since a pipe that is watched for its errors has a `validate` of its own.
  const prototype = Object.getPrototypeOf(pipe) as object;
  const isInherited = (method: string): boolean =>
    Reflect.get(prototype, method) === Reflect.get(ValidationPipe.prototype, method);
  return (
    !Object.hasOwn(pipe, 'transform') && ['transform', 'validate', 'toValidate'].every(isInherited)
  );
}

/** What every pipe inherits. The two walks are not in all of Nest's versions. */
export const inheritedByPipes = ValidationPipe.prototype as unknown as {
  validate: Validate;
  stripProtoKeys?: (this: unknown, value: unknown) => void;
  closeArrayGaps?: (this: unknown, value: unknown) => void;
};

/**
 * Has the pipe itself make the exception, as if class-validator had found these errors: what it hides
 * from its `exceptionFactory` differs between Nest's versions.
 */
export async function exceptionFor(
  pipe: AppValidationPipe,
  errorsUnder: (options: ValidatorOptions) => ValidationError[],
): Promise<unknown> {
  let made: { exception: unknown } | undefined;
  const standIn = Object.create(pipe) as Fields;
  standIn.validate = (_, options) => errorsUnder(options as ValidatorOptions);
  standIn.exceptionFactory = async (errors) => {
    made = { exception: await open(pipe).exceptionFactory(errors) };
  };
  try {
    await standIn.transform({}, { type: 'body', metatype: Blank });
  } catch (thrown) {
    if (!made) throw thrown;
  }
  return made?.exception;
}

/** The errors behind an exception that a watched pipe made. */
export function errorsBehindException(thrown: unknown): ValidationError[] | undefined {
  return errorsBehind.get(thrown as object);
}

/** The DTO behind a watched pipe's errors, or behind what class-validator threw at that pipe. */
export function dtoBehindOutcome(outcome: unknown): object | undefined {
  return dtoBehind.get(outcome as object);
}

/** Lets what the pipe throws be traced back to its errors and DTO. It throws the same as before. */
export function watch(watched: AppValidationPipe): void {
  const pipe = open(watched);
  if (watchedPipes.has(pipe)) return;
  watchedPipes.add(pipe);
  const create = pipe.exceptionFactory;
  pipe.exceptionFactory = (errors) =>
    andThen(create.call(pipe, errors), (exception) => note(errorsBehind, exception, errors));
  // An inherited method is looked up each time, since a large DTO has it replaced for a while.
  const holder = (
    Object.hasOwn(pipe, 'validate') ? { ...pipe } : Object.getPrototypeOf(pipe)
  ) as Fields;
  pipe.validate = async (dto, options) => {
    try {
      return note(dtoBehind, await holder.validate.call(pipe, dto, options), dto);
    } catch (thrown) {
      throw note(dtoBehind, thrown, dto);
    }
  };
}

function note<T>(notes: WeakMap<object, T>, subject: unknown, value: T): unknown {
  if (typeof subject === 'object' && subject) notes.set(subject, value);
  return subject;
}
