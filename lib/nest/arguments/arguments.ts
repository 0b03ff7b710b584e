import type { ArgumentMetadata, ExecutionContext, PipeTransform } from '@nestjs/common';
import { slotFor } from '../../params/binding/binding.js';
import { inSequence } from '../../params/check.js';
import { REFUSED } from '../../params/problems.js';
import { overLimit } from '../../protocol/standard-errors.js';
import { standingFor } from '../../server/dispatch/failures.js';
import { andThen, isThenable, type MaybeAsync } from '../../support/maybe-async.js';
import type { Definition } from '../discovery/definition.js';
import type { HostArgs, Invocation } from '../pipeline/invocation.js';
import { isValidationPipe } from '../internals/nest-internals.js';
import type { Parameter } from '../discovery/parameters.js';
import { pipeCheck } from './pipes.js';
import { slotCheck } from './slot-check.js';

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
export function argumentsResolver(
  definition: Definition,
  tools: ArgumentTools,
): (invocation: Invocation) => MaybeAsync<unknown[]> {
  const { parameters, info } = definition;
  const resolvers = parameters.map((parameter) => resolverOf(parameter, definition, tools));
  const hasRest = parameters.at(-1)?.slot?.takes === 'rest';

  const finish = (args: unknown[], { problems }: Invocation): unknown[] => {
    if (!problems.violations) return hasRest ? spreadRest(args) : args;
    const error = problems.toError();
    throw standingFor(problems.exception ?? error, error);
  };
  const resolveFrom = (
    args: unknown[],
    invocation: Invocation,
    named: unknown,
  ): MaybeAsync<unknown[]> => {
    while (args.length < resolvers.length && named !== REFUSED) {
      const value = (resolvers[args.length] as Resolver)(invocation, named);
      if (isThenable(value))
        return Promise.resolve(value).then((arrived) =>
          resolveFrom([...args, arrived], invocation, named),
        );
      args.push(value);
    }
    return finish(args, invocation);
  };

  if (!info.options.params) return (invocation) => resolveFrom([], invocation, invocation.body);
  const pipes = { shared: tools.pipes.filter(isValidationPipe), own: [] };
  const described = slotCheck(
    slotFor(info.options.params),
    {},
    pipes,
    info.options.validation ?? false,
  );
  return (invocation) =>
    andThen(described(invocation.body, '', invocation.problems), (named) =>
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
  const { slot, decorator, declaredType } = parameter;
  if (parameter.isContext) return ({ call }) => call;
  const own = decorator?.pipes?.length ? tools.instantiate(decorator.pipes) : [];
  if (slot) {
    const pick = binding.picker(slot);
    const check = slotCheck(
      slot,
      parameter,
      { shared: tools.pipes, own },
      info.options.validation ?? false,
    );
    const path = slot.takes === 'whole' ? '' : slot.name;
    return ({ problems }, named) => check(pick(named), path, problems);
  }
  const { factory, kind = NaN, data, schema } = decorator ?? {};
  // As on a REST route, pipes see the values of custom decorators, and not `@Req()` and its kind.
  if (!factory) return ({ args }) => tools.readRouteParam(kind, data, args);
  const metadata = { type: 'custom', metatype: declaredType, data, schema } as ArgumentMetadata;
  const check = inSequence([...tools.pipes, ...own].map((pipe) => pipeCheck(pipe, metadata)));
  return ({ args, problems }) =>
    andThen(factory(data, tools.executionContext(args)), (value) => check(value, '', problems));
}
