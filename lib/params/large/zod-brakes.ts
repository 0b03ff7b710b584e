import { isThenable } from '../../support/maybe-async.js';
import { MAX_VIOLATIONS } from '../problems.js';
import { countValues, endingWith, isLarge } from './large-value.js';
import { countItems, holdPending, MAX_PENDING_CHECKS } from './pending-checks.js';
import { replace, whileUsed, type Undo } from './replace.js';

interface Payload {
  value: unknown;
  issues: { continue?: boolean }[];
}

/** What a schema of zod 4 keeps as `_zod`. */
export interface Zod4 {
  def: Record<string, unknown>;
  run(payload: Payload, context: unknown): unknown;
  innerType?: unknown;
}

interface Zod3Input {
  data: unknown;
  path: unknown[];
  parent: { common: { issues: unknown[]; async: boolean } };
}

/** One run of a collection over its items. */
interface Pass {
  input: unknown;
  issues: Payload['issues'];
  /** Whether an item has answered with a promise. */
  waits: boolean;
  release?: Undo;
}

/** Where a list, a record, a tuple and an open object of zod 4 keep the schemas of their items. */
const ITEM_KEYS = ['element', 'keyType', 'valueType', 'rest', 'catchall'];
const ABORTED = { status: 'aborted' };

/** All parts add to one list of issues; a union's options and a `catch` have lists of their own. */
export function brakeZod3(schema: { _parse(input: Zod3Input): unknown }): Undo[] {
  const parse = schema._parse.bind(schema);
  const braked = (input: Zod3Input): unknown => {
    const { data, parent } = input;
    if (parent.common.issues.length >= MAX_VIOLATIONS) return ABORTED;
    if (!parent.common.async || input.path.length > 0 || !isLarge(data)) return parse(input);
    // Once any rule is asynchronous, zod 3 makes several promises for every value.
    const hold = (): Undo[] => [holdPending(2 * countValues(data, MAX_PENDING_CHECKS))];
    return endingWith(whileUsed(data as object, hold), () => parse(input));
  };
  return [replace(schema, '_parse', braked)];
}

/** Each collection has its own list of issues, and skips its other items once that is full. */
export function brakeZod4(collection: Zod4): Undo[] {
  const { def } = collection;
  const keys = ITEM_KEYS.filter((key) => def[key]);
  if (keys.length === 0) return [];
  const runCollection = collection.run.bind(collection);
  let current: Pass | undefined;

  const run = (payload: Payload, context: { async?: boolean }): unknown => {
    const outer = current;
    const pass: Pass = { input: payload.value, issues: payload.issues, waits: false };
    current = pass;
    try {
      if (!context.async) return runCollection(payload, context);
      return endingWith(
        () => pass.release?.(),
        () => runCollection(payload, context),
      );
    } catch (thrown) {
      // There was no room. A throw would leave the promises of its siblings without a handler.
      if (pass.waits && !pass.release) return Promise.reject(thrown as Error);
      throw thrown;
    } finally {
      current = outer;
    }
  };

  const runItem = (item: Zod4, payload: Payload, context: unknown): unknown => {
    const pass = current;
    if (!pass) return item.run(payload, context);
    const first = pass.issues[0];
    if (first && pass.issues.length >= MAX_VIOLATIONS) {
      // So the collection's refinements do not run on items that were skipped.
      first.continue = false;
      return payload;
    }
    const outcome = item.run(payload, context);
    if (!pass.waits && isThenable(outcome)) {
      pass.waits = true;
      outcome.then(undefined, () => undefined);
      pass.release = isLarge(pass.input) ? holdPending(countItems(pass.input)) : () => undefined;
    }
    return outcome;
  };

  const standIns = keys.map((key) => {
    const schema = def[key] as { _zod: Zod4 };
    const value = (payload: Payload, context: unknown) => runItem(schema._zod, payload, context);
    const internals = Object.create(schema._zod, { run: { value } }) as Zod4;
    return replace(def, key, Object.create(schema, { _zod: { value: internals } }));
  });
  return [...standIns, replace(collection, 'run', run)];
}
