import {
  HttpException,
  ParseArrayPipe,
  type ArgumentMetadata,
  type PipeTransform,
} from '@nestjs/common';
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
import { withRoomForCopy } from '../../params/large/copy-load.js';
import { withBrakes } from '../../params/brakes/schema-brakes.js';
import { isStandardSchema, reportIssues, schemaOfClass } from '../../params/schema/schema-check.js';
import { refusingUnconvertible } from '../../params/dto/unconvertible.js';
import type { RpcClass, RpcValidationOptions } from '../../protocol/method.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { isThenable } from '../../support/maybe-async.js';
import { sparingLargeDtos } from './large-dtos.js';
import {
  dtoBehindOutcome,
  errorsBehindException,
  exceptionFor,
  expectedTypeOf,
  hidesMessages,
  isValidationPipe,
  transformOptionsOf,
  transforms,
  validatorOptionsOf,
  watch,
  type AppValidationPipe,
} from '../internals/validation-pipe.js';
import { isStockPipe, usesStockPackages } from '../internals/stock-pipe.js';

const optionsOfPipes = new WeakMap<object, RpcValidationOptions>();

/** Runs a pipe. A 400 from it becomes a violation; any other exception goes on as it is. */
export function pipeCheck(pipe: PipeTransform, metadata: ArgumentMetadata): Check {
  if (pipe instanceof ParseArrayPipe) return withRoomForCopy(running(pipe, metadata, refuseFor));
  if (!isValidationPipe(pipe))
    return brakingSchemasOf(pipe, metadata, running(pipe, metadata, refuseFor));
  // The verdict is kept, and must be on the pipe as the app made it.
  isStockPipe(pipe);
  watch(pipe);
  const check = running(pipe, metadata, (...refusal) => refuseForValidation(pipe, ...refusal));
  const type = expectedTypeOf(pipe) ?? metadata.metatype;
  // The value of a custom decorator is the app's, not the caller's.
  if (!isDto(type) || metadata.type === 'custom') return check;
  return inSequence([
    nestedObjectsCheck(type),
    refusingUnconvertible(sparingLargeDtos(check, pipe), type, transformOptionsOf(pipe)),
  ]);
}

/** A pipe that validates by a schema mostly keeps it, or a class that carries it, in a field. */
function brakingSchemasOf(pipe: PipeTransform, { type }: ArgumentMetadata, check: Check): Check {
  if (type === 'custom') return check;
  let braked = check;
  for (const { value } of Object.values(Object.getOwnPropertyDescriptors(pipe))) {
    const schema: unknown = isStandardSchema(value) ? value : schemaOfClass(value);
    if (schema) braked = withBrakes(schema, braked);
  }
  return braked;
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
  pipe: AppValidationPipe,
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
      ...validatorOptionsOf(pipe),
      transform: transforms(pipe),
      transformOptions: transformOptionsOf(pipe),
    };
    optionsOfPipes.set(pipe, options);
  }
  const refuse: Refuse = async (findings, path, problems) => {
    const exception = await exceptionFor(pipe, (given) => toErrors(findings, given));
    if (exception instanceof RpcError) throw exception;
    problems.exception ??= exception;
    return report(pipe, findings, path, problems);
  };
  const compiled = dtoCheck(type, options, refuse);
  let real: Check | undefined;
  return (value, path, problems) => {
    if (usesStockPackages()) return compiled(value, path, problems);
    real ??= realCheck();
    return real(value, path, problems);
  };
}

function report(
  pipe: AppValidationPipe,
  findings: Finding[],
  path: string,
  problems: Problems,
): unknown {
  if (!hidesMessages(pipe)) reportFindings(findings, path, problems, transformOptionsOf(pipe));
  // A custom package's errors may name no rule, and must refuse all the same.
  const isSilent = hidesMessages(pipe) || !problems.violations;
  return isSilent ? problems.add(path, 'pipe', 'Bad Request') : REFUSED;
}

function refuseForValidation(
  pipe: AppValidationPipe,
  thrown: unknown,
  path: string,
  problems: Problems,
): unknown {
  if (thrown instanceof RpcError) throw thrown;
  const errors = errorsBehindException(thrown);
  if (errors) {
    problems.exception ??= thrown;
    return report(
      pipe,
      [{ ...ROOT, errors, value: dtoBehindOutcome(errors) ?? {} }],
      path,
      problems,
    );
  }
  const failure = findThrowingRule(dtoBehindOutcome(thrown), validatorOptionsOf(pipe), thrown);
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
