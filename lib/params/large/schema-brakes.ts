// Standard Schema has no way to ask for the first issues alone, and an issue for each item of a
// long list takes a hundred times the heap of the list. So while a large value is validated, the
// schemas of the libraries known here stop once they have failed. No verdict changes by that.
import type { Check } from '../check.js';
import { CopyLoad } from './copy-load.js';
import { whileLarge } from './large-value.js';
import { MAX_VIOLATIONS } from '../problems.js';

type Part = Record<string, unknown>;
type Undo = () => void;

interface Payload {
  issues: { continue?: boolean }[];
}

interface Zod4 {
  def: Part;
  run(payload: Payload, context: unknown): unknown;
  innerType?: unknown;
}

/** Where a list, a record, a tuple and an open object of zod 4 keep the schema of their items. */
const ITEM_KEYS = ['element', 'valueType', 'rest', 'catchall'];
// A lazy schema may make new ones without end.
const MAX_PARTS = 10_000;

const braked = new WeakMap<object, { users: number; undo: Undo[] }>();

/** Wraps a check that runs a Standard Schema, by itself or through a pipe. */
export function withBrakes(schema: object, check: Check): Check {
  return whileLarge(check, (value) => {
    new CopyLoad().add(value, 0);
    const releases = [...partsOf(schema)].map(brake);
    return () => releases.forEach((release) => release());
  });
}

/** The schema and, for zod, the schemas inside it. */
function partsOf(schema: object): Set<Part> {
  const parts = new Set([schema as Part]);
  const add = (member: unknown, levels: number): void => {
    if (typeof member !== 'object' || member === null) return;
    if ('~standard' in member) parts.add(member);
    else if (levels > 0) for (const each of Object.values(member)) add(each, levels - 1);
  };
  // A set's loop also reaches what is added on the way.
  for (const part of parts) {
    if (parts.size > MAX_PARTS) break;
    const zod4 = part._zod as Zod4 | undefined;
    const definition = (zod4?.def ?? part._def ?? {}) as Part;
    // Reading a default would run the app's function.
    for (const key of Object.keys(definition)) if (key !== 'defaultValue') add(definition[key], 1);
    if (definition.type === 'lazy') add(zod4?.innerType, 0);
    if (definition.typeName === 'ZodObject') add(part.shape, 1);
  }
  return parts;
}

/** Counts its users, since validations overlap and schemas share their parts. */
function brake(part: Part): Undo {
  const state = braked.get(part) ?? { users: 0, undo: install(part) };
  braked.set(part, state);
  state.users++;
  return () => {
    if (--state.users > 0) return;
    braked.delete(part);
    for (const undo of state.undo) undo();
  };
}

function install(part: Part): Undo[] {
  if (part._zod) return brakeZod4(part._zod as Zod4);
  if (part._def && typeof part._parse === 'function') return [brakeZod3(part)];
  return typeof part['~run'] === 'function' ? [brakeValibot(part)] : [];
}

function brakeValibot(schema: Part): Undo {
  const run = schema['~run'] as (dataset: unknown, config: object) => unknown;
  return replace(schema, '~run', (dataset: unknown, config: object) =>
    run.call(schema, dataset, { ...config, abortEarly: true }),
  );
}

// All parts add to one list of issues; a union's options and a `catch` have lists of their own.
function brakeZod3(schema: Part): Undo {
  const parse = schema._parse as (input: unknown) => unknown;
  const aborted = { status: 'aborted' };
  return replace(schema, '_parse', (input: { parent: { common: Payload } }) =>
    input.parent.common.issues.length < MAX_VIOLATIONS ? parse.call(schema, input) : aborted,
  );
}

// Each collection has its own list of issues, and skips its other items once that is full.
function brakeZod4(collection: Zod4): Undo[] {
  const { def } = collection;
  const key = ITEM_KEYS.find((each) => def[each]);
  if (!key) return [];
  const item = (def[key] as { _zod: Zod4 })._zod;
  const runCollection = collection.run.bind(collection);
  let issues: Payload['issues'] = [];
  const runItem = (payload: Payload, context: unknown): unknown => {
    if (issues.length < MAX_VIOLATIONS) return item.run(payload, context);
    // So the collection's refinements do not run on items that were skipped.
    (issues[0] as Payload['issues'][number]).continue = false;
    return payload;
  };
  const standIn: unknown = Object.create(def[key] as object, {
    _zod: { value: Object.create(item, { run: { value: runItem } }) as Zod4 },
  });
  return [
    replace(def, key, standIn),
    replace(collection, 'run', (payload: Payload, context: unknown) => {
      const outer = issues;
      ({ issues } = payload);
      try {
        return runCollection(payload, context);
      } finally {
        issues = outer;
      }
    }),
  ];
}

/** A frozen schema stays as it is. */
function replace(holder: object, key: string, value: unknown): Undo {
  const own = Object.getOwnPropertyDescriptor(holder, key);
  Reflect.defineProperty(holder, key, { value, configurable: true, writable: true });
  return () => {
    if (own) Reflect.defineProperty(holder, key, own);
    else Reflect.deleteProperty(holder, key);
  };
}
