import {
  HttpException,
  type ArgumentMetadata,
  type PipeTransform,
  type ValidationError,
} from '@nestjs/common';
import { ValidationError as ValidationErrorClass } from 'class-validator';
import type { Check } from '../params/check.js';
import { dtoCheck, reportFailures, type Refuse } from '../params/dto-check.js';
import type { Failure } from '../params/dto-validator.js';
import { MAX_VIOLATIONS, REFUSED, type Problems } from '../params/problems.js';
import type { RpcClass, RpcValidationOptions } from '../protocol/method.js';
import { RpcError } from '../protocol/rpc-error.js';
import { andThen, isThenable } from '../support/maybe-async.js';
import { isStockPipe, type ValidationPipeFields } from './nest-internals.js';

const optionsOfPipes = new WeakMap<object, RpcValidationOptions>();
const watchedPipes = new WeakSet<object>();
/** The errors behind each exception that a watched pipe made. */
const errorsBehind = new WeakMap<object, ValidationError[]>();

/** Runs a pipe. A 400 from it becomes a violation; any other exception goes on as it is. */
export function pipeCheck(pipe: PipeTransform, metadata: ArgumentMetadata): Check {
  return (value, path, problems) => {
    try {
      const result: unknown = pipe.transform(value, { ...metadata });
      return isThenable(result)
        ? result.then(undefined, (thrown) => refuseFor(thrown, path, problems))
        : result;
    } catch (thrown) {
      return refuseFor(thrown, path, problems);
    }
  };
}

/** Validates a DTO by the app's own `ValidationPipe`, with the paths and rules that it hides. */
export function validationPipeCheck(
  pipe: ValidationPipeFields,
  type: RpcClass,
  metadata: ArgumentMetadata,
): Check {
  if (!isStockPipe(pipe))
    return pipeCheck(watch(pipe), { ...metadata, metatype: type as ArgumentMetadata['metatype'] });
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
  const refuse: Refuse = (failures, path, problems) =>
    andThen(pipe.exceptionFactory(toErrors(failures)), (exception) => {
      if (exception instanceof RpcError) throw exception;
      problems.exception ??= exception;
      return pipe.isDetailedOutputDisabled
        ? problems.add(path, 'pipe', 'Bad Request')
        : reportFailures(failures, path, problems);
    });
  return dtoCheck(type, options, refuse);
}

function refuseFor(thrown: unknown, path: string, problems: Problems): unknown {
  const errors = thrown instanceof RpcError ? undefined : errorsBehind.get(thrown as object);
  if (!errors && !(thrown instanceof HttpException && thrown.getStatus() === 400)) throw thrown;
  problems.exception ??= thrown;
  if (errors?.length) return reportFailures(toFailures(errors, [], []), path, problems);
  const { message } = Object((thrown as HttpException).getResponse()) as { message?: unknown };
  for (const each of Array.isArray(message) && message.length > 0
    ? message
    : [(thrown as Error).message]) {
    problems.add(path, 'pipe', typeof each === 'string' ? each : 'Bad Request');
  }
  return REFUSED;
}

/** Lets the pipe's exceptions be traced back to their errors. It throws the same as before. */
function watch(pipe: ValidationPipeFields): PipeTransform {
  if (watchedPipes.has(pipe) || pipe.isDetailedOutputDisabled) return pipe;
  watchedPipes.add(pipe);
  const create = pipe.exceptionFactory;
  pipe.exceptionFactory = (errors) =>
    andThen(create.call(pipe, errors), (exception) => {
      if (typeof exception === 'object' && exception) errorsBehind.set(exception, errors);
      return exception;
    });
  return pipe;
}

function toFailures(errors: ValidationError[], above: Failure['keys'], into: Failure[]): Failure[] {
  for (const { property, constraints = {}, children = [], target = {}, value } of errors) {
    if (into.length >= MAX_VIOLATIONS) break;
    const keys = property
      ? [...above, above.length > 0 && /^\d+$/.test(property) ? Number(property) : property]
      : above;
    for (const [rule, message] of Object.entries(constraints))
      into.push({ keys, rule, message, target, value });
    toFailures(children, keys, into);
  }
  return into;
}

/** The tree that class-validator would have handed to the pipe's `exceptionFactory`. */
function toErrors(failures: Failure[]): ValidationError[] {
  const root: ValidationError = { property: '', children: [] };
  for (const { keys, rule, message, target, value, context } of failures) {
    const node = (keys.length > 0 ? keys : ['']).reduce(
      (parent, key) => childOf(parent, String(key)),
      root,
    );
    node.value = value;
    node.constraints = { ...node.constraints, [rule]: message };
    if (context) node.contexts = { ...node.contexts, [rule]: context };
    // Readable, but never sent: it is the whole object, once per error.
    Object.defineProperty(node, 'target', { value: target, enumerable: false, configurable: true });
  }
  return root.children ?? [];
}

function childOf({ children = [] }: ValidationError, property: string): ValidationError {
  const known = children.find((child) => child.property === property);
  const child = known ?? Object.assign(new ValidationErrorClass(), { property, children: [] });
  if (!known) children.push(child);
  return child;
}
