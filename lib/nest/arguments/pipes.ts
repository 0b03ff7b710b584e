import { HttpException, type ArgumentMetadata, type PipeTransform } from '@nestjs/common';
import type { ValidationError, ValidatorOptions } from 'class-validator';
import { inSequence, type Check } from '../../params/check.js';
import {
  dtoCheck,
  findThrowingRule,
  reportFindings,
  ROOT,
  toErrors,
  type Finding,
  type Refuse,
} from '../../params/compiled/index.js';
import { isDto } from '../../params/dto/dto-metadata.js';
import { nestedObjectsCheck } from '../../params/dto/dto-objects.js';
import { REFUSED, type Problems } from '../../params/problems.js';
import { reportIssues } from '../../params/schema/schema-check.js';
import { refusingUnconvertible } from '../../params/dto/unconvertible.js';
import type { RpcClass, RpcValidationOptions } from '../../protocol/method.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { andThen, isThenable } from '../../support/maybe-async.js';
import { sparingLargeDtos } from './large-dtos.js';
import { isValidationPipe, type ValidationPipeFields } from '../internals/nest-internals.js';
import { isStockPipe, usesStockPackages } from '../internals/stock-pipe.js';

/** A `ValidationPipe`, with the protected method that calls class-validator. */
interface Pipe extends ValidationPipeFields {
  validate(dto: object, options: ValidatorOptions): unknown;
}

const optionsOfPipes = new WeakMap<object, RpcValidationOptions>();
const watchedPipes = new WeakSet<object>();
/** The errors behind each exception that a watched pipe made. */
const errorsBehind = new WeakMap<object, ValidationError[]>();
/** The DTO behind what the `validate` of a watched pipe gave or threw. */
const dtoBehind = new WeakMap<object, object>();

/** A DTO with nothing to build. */
class Blank {}

/** Runs a pipe. A 400 from it becomes a violation; any other exception goes on as it is. */
export function pipeCheck(pipe: PipeTransform, metadata: ArgumentMetadata): Check {
  if (!isValidationPipe(pipe)) return running(pipe, metadata, refuseFor);
  watch(pipe as Pipe);
  const check = running(pipe, metadata, (...refusal) => refuseForValidation(pipe, ...refusal));
  const type = pipe.expectedType ?? metadata.metatype;
  // The value of a custom decorator is the app's, not the caller's.
  if (!isDto(type) || metadata.type === 'custom') return check;
  return inSequence([
    nestedObjectsCheck(type),
    refusingUnconvertible(sparingLargeDtos(check, pipe), type, pipe.transformOptions),
  ]);
}

function running(pipe: PipeTransform, metadata: ArgumentMetadata, refuse: typeof refuseFor): Check {
  return (value, path, problems) => {
    try {
      const result: unknown = pipe.transform(value, { ...metadata });
      return isThenable(result)
        ? result.then(undefined, (thrown) => refuse(thrown, path, problems))
        : result;
    } catch (thrown) {
      return refuse(thrown, path, problems);
    }
  };
}

/** Validates a DTO by the app's own `ValidationPipe`, with the paths and rules that it hides. */
export function validationPipeCheck(
  pipe: ValidationPipeFields,
  type: RpcClass,
  metadata: ArgumentMetadata,
): Check {
  const realCheck = (): Check =>
    pipeCheck(pipe, { ...metadata, metatype: type as ArgumentMetadata['metatype'] });
  if (!isStockPipe(pipe)) return realCheck();
  // A stock pipe is its options and its exception, so the compiled validator can stand in for it.
  let options = optionsOfPipes.get(pipe);
  if (!options) {
    options = {
      ...pipe.validatorOptions,
      transform: pipe.isTransformEnabled,
      transformOptions: pipe.transformOptions,
    };
    optionsOfPipes.set(pipe, options);
  }
  const refuse: Refuse = async (findings, path, problems) => {
    const exception = await exceptionFor(pipe, findings);
    if (exception instanceof RpcError) throw exception;
    problems.exception ??= exception;
    return report(pipe, findings, path, problems);
  };
  const compiled = dtoCheck(type, options, refuse);
  let real: Check | undefined;
  return (value, path, problems) =>
    (usesStockPackages() ? compiled : (real ??= realCheck()))(value, path, problems);
}

/**
 * Has the pipe itself make the exception, as if class-validator had found these: what it hides
 * from its `exceptionFactory` differs between Nest's versions.
 */
async function exceptionFor(pipe: ValidationPipeFields, findings: Finding[]): Promise<unknown> {
  let made: { exception: unknown } | undefined;
  const standIn = Object.create(pipe) as Pipe;
  standIn.validate = (_, options) => toErrors(findings, options);
  standIn.exceptionFactory = async (errors) => {
    made = { exception: await pipe.exceptionFactory(errors) };
  };
  try {
    await standIn.transform({}, { type: 'body', metatype: Blank });
  } catch (thrown) {
    if (!made) throw thrown;
  }
  return made?.exception;
}

function report(
  pipe: ValidationPipeFields,
  findings: Finding[],
  path: string,
  problems: Problems,
): unknown {
  if (!pipe.isDetailedOutputDisabled)
    reportFindings(findings, path, problems, pipe.transformOptions);
  // A custom package's errors may name no rule, and must refuse all the same.
  const isSilent = pipe.isDetailedOutputDisabled || !problems.violations;
  return isSilent ? problems.add(path, 'pipe', 'Bad Request') : REFUSED;
}

function refuseForValidation(
  pipe: ValidationPipeFields,
  thrown: unknown,
  path: string,
  problems: Problems,
): unknown {
  if (thrown instanceof RpcError) throw thrown;
  const errors = errorsBehind.get(thrown as object);
  if (errors) {
    problems.exception ??= thrown;
    return report(pipe, [{ ...ROOT, errors, value: dtoBehind.get(errors) ?? {} }], path, problems);
  }
  const failure = findThrowingRule(dtoBehind.get(thrown as object), pipe.validatorOptions, thrown);
  return failure ? report(pipe, [failure], path, problems) : refuseFor(thrown, path, problems);
}

function refuseFor(thrown: unknown, path: string, problems: Problems): unknown {
  if (!(thrown instanceof HttpException && thrown.getStatus() === 400)) throw thrown;
  problems.exception ??= thrown;
  const { message, errors } = Object(thrown.getResponse()) as Record<string, unknown>;
  if (reportIssues(errors, path, problems)) return REFUSED;
  for (const each of Array.isArray(message) && message.length > 0 ? message : [thrown.message]) {
    problems.add(path, 'pipe', typeof each === 'string' ? each : 'Bad Request');
  }
  return REFUSED;
}

/** Lets what the pipe throws be traced back to its errors and DTO. It throws the same as before. */
function watch(pipe: Pipe): void {
  if (watchedPipes.has(pipe)) return;
  watchedPipes.add(pipe);
  // The verdict is kept, and must be on the pipe as the app made it.
  isStockPipe(pipe);
  const create = pipe.exceptionFactory;
  pipe.exceptionFactory = (errors) =>
    andThen(create.call(pipe, errors), (exception) => note(errorsBehind, exception, errors));
  // An inherited method is looked up each time, since a large DTO has it replaced for a while.
  const holder = (
    Object.hasOwn(pipe, 'validate') ? { ...pipe } : Object.getPrototypeOf(pipe)
  ) as Pipe;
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
