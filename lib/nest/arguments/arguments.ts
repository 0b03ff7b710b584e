import type { ArgumentMetadata, ExecutionContext, PipeTransform } from '@nestjs/common';
import { slotFor } from '../../params/binding/binding.js';
import { inSequence } from '../../params/check.js';
import { REFUSED } from '../../params/problems.js';
import { overLimit } from '../../protocol/standard-errors.js';
import { standingFor } from '../../server/dispatch/failures.js';
import { isRecord } from '../../support/check-options.js';
import { andThen, isThenable, type MaybeAsync } from '../../support/maybe-async.js';
import type { Definition } from '../discovery/definition.js';
import type { HostArgs, Invocation } from '../pipeline/invocation.js';
import { isValidationPipe } from '../internals/validation-pipe.js';
import type { Parameter } from '../discovery/parameters.js';
import { pipeCheck } from './pipes.js';
import { slotCheck } from './slot-check.js';
import { inTurns, type ResolveArguments } from './turns.js';

/** What filling a method's parameters needs from Nest, in one scope. */
export interface ArgumentTools {
  /** The global, class and method pipes. */
  pipes: PipeTransform[];
  instantiate(pipes: unknown[]): PipeTransform[];
  executionContext(args: HostArgs): ExecutionContext;
  readRouteParam(kind: number, data: unknown, args: HostArgs): unknown;
}

// Arguments go on the stack, which holds not many more.
const MAX_REST_PARAMS = 100_000;

type Resolver = (invocation: Invocation, named: unknown) => unknown;

/** Makes the function that turns a call into the method's arguments, or throws its params error. */
export function argumentsResolver(definition: Definition, tools: ArgumentTools): ResolveArguments {
  return inTurns(definition, resolverOfAll(definition, tools));
}

function resolverOfAll(definition: Definition, tools: ArgumentTools): ResolveArguments {
  const { parameters, info } = definition;
  const resolvers = parameters.map((parameter) => resolverOf(parameter, definition, tools));
  const hasRest = parameters.at(-1)?.slot?.takes === 'rest';

  const finish = (args: unknown[], { problems }: Invocation): unknown[] => {
    if (problems.violations) {
      const error = problems.toError();
      throw standingFor(problems.exception ?? error, error);
    }
    return hasRest ? spreadRest(args) : args;
  };
  // Synchronous until a resolver returns a promise; then it goes on from the next parameter.
  const resolveFrom = (
    args: unknown[],
    invocation: Invocation,
    named: unknown,
  ): MaybeAsync<unknown[]> => {
    while (args.length < resolvers.length && named !== REFUSED) {
      const resolve = resolvers[args.length] as Resolver;
      const value = resolve(invocation, named);
      if (isThenable(value)) {
        const resume = (arrived: unknown) => resolveFrom([...args, arrived], invocation, named);
        return Promise.resolve(value).then(resume);
      }
      args.push(value);
    }
    return finish(args, invocation);
  };

  const [sole] = resolvers;
  // The most common signature, without the cost of a growing array.
  if (!info.options.params && sole && resolvers.length === 1) {
    return (invocation) => {
      const value = sole(invocation, invocation.body);
      if (!isThenable(value)) return finish([value], invocation);
      return Promise.resolve(value).then((arrived) => finish([arrived], invocation));
    };
  }
  if (!info.options.params) return (invocation) => resolveFrom([], invocation, invocation.body);
  // The option `params` checks them as a whole, before any parameter takes its share.
  const pipes = { shared: tools.pipes.filter(isValidationPipe), own: [] };
  const validation = info.options.validation ?? false;
  const checkWhole = slotCheck(slotFor(info.options.params), {}, pipes, validation);
  return (invocation) =>
    andThen(checkWhole(invocation.body, '', invocation.problems), (named) =>
      resolveFrom([], invocation, named),
    );
}

function spreadRest(args: unknown[]): unknown[] {
  const rest = args.at(-1);
  if (Array.isArray(rest) && rest.length > MAX_REST_PARAMS)
    throw overLimit('maxRestParams', MAX_REST_PARAMS);
  return args.slice(0, -1).concat(rest);
}

function resolverOf(
  parameter: Parameter,
  { binding, info }: Definition,
  tools: ArgumentTools,
): Resolver {
  const { slot, decorator } = parameter;
  if (parameter.isContext) return ({ call }) => call;
  const own = decorator?.pipes?.length ? tools.instantiate(decorator.pipes) : [];
  if (!slot) return decoratorResolver(parameter, own, tools);

  const pick = binding.picker(slot);
  const validation = info.options.validation ?? false;
  const check = slotCheck(slot, parameter, { shared: tools.pipes, own }, validation);
  const path = slot.takes === 'whole' ? '' : slot.name;
  if (!slot.isOptional || own.length > 0)
    return ({ problems }, named) => check(pick(named), path, problems);
  return ({ problems, call }, named) => {
    const value = pick(named);
    // `{}` is an object that was sent, where no params or `[]` leave the parameter out.
    const isLeftOut = !isRecord(call.params) && Object.keys(value ?? {}).length === 0;
    return isLeftOut ? undefined : check(value, path, problems);
  };
}

/** For a parameter that takes nothing from the params: `@Req()` and its kind, or a custom one. */
function decoratorResolver(
  { decorator, declaredType }: Parameter,
  own: PipeTransform[],
  tools: ArgumentTools,
): Resolver {
  const { factory, kind = NaN, data, schema } = decorator ?? {};
  // As on a REST route, pipes see the values of custom decorators only.
  if (!factory) return ({ args }) => tools.readRouteParam(kind, data, args);

  const metadata = { type: 'custom', metatype: declaredType, data, schema } as ArgumentMetadata;
  const check = inSequence([...tools.pipes, ...own].map((pipe) => pipeCheck(pipe, metadata)));
  return ({ args, problems }) => {
    const made = factory(data, tools.executionContext(args));
    return andThen(made, (value) => check(value, '', problems));
  };
}
