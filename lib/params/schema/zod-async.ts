// zod's Standard Schema first tries a synchronous parse, and drops the promise of the rule at which
// that ends. The rule then runs twice, and its first rejection would end the process.
import { isThenable, type MaybeAsync } from '../../support/maybe-async.js';
import { partsOf } from '../brakes/schema-brakes.js';

interface Verdict<Issue> {
  value?: unknown;
  issues?: readonly Issue[] | undefined;
}

interface Schema<Issue> {
  '~standard': { vendor?: string; validate(value: unknown): MaybeAsync<Verdict<Issue>> };
  safeParseAsync?(value: unknown): Promise<{ data?: unknown; error?: { issues: Issue[] } }>;
}

/** A Standard Schema's `validate`, without that first try where a zod schema is known to wait. */
export function validatorOf<Issue>(
  schema: Schema<Issue>,
): (value: unknown) => MaybeAsync<Verdict<Issue>> {
  const validate = (value: unknown): MaybeAsync<Verdict<Issue>> =>
    schema['~standard'].validate(value);
  // A plain object is a copy, whose `validate` may be the app's own.
  const isZod = schema['~standard'].vendor === 'zod' && schema.constructor !== Object;
  const parse = isZod ? schema.safeParseAsync?.bind(schema) : undefined;
  if (!parse) return validate;

  let waits: boolean | undefined;
  return (value) => {
    // Not at startup, when a lazy part may not exist yet.
    waits ??= [...partsOf(schema)].some(hasAsyncFunction);
    if (waits)
      return parse(value).then(({ data, error }) => ({ value: data, issues: error?.issues }));
    const verdict = validate(value);
    waits = isThenable(verdict);
    return verdict;
  };
}

/** Where zod 4 keeps the function of a refinement and of a transform. */
function hasAsyncFunction(part: object): boolean {
  const { def } = (part as { _zod?: { def: Record<string, unknown> } })._zod ?? {};
  return Object.prototype.toString.call(def?.fn ?? def?.transform) === '[object AsyncFunction]';
}
