// Standard Schema has no way to ask for the first issues alone, and an issue for each item of a
// long list takes a hundred times the heap of the list. So while a large value is validated, the
// schemas of the libraries known here stop once they have failed. No verdict changes by that.
// The schema of any other library is tried on pieces of the value first.
import type { Check } from '../check.js';
import { CopyLoad } from '../large/copy-load.js';
import { whileLarge } from '../large/large-value.js';
import { withRehearsal, type Rehearsed } from './rehearsal.js';
import { undoAll, whileUsed, type Undo } from '../large/replace.js';
import { brakeValibot, type Valibot } from './valibot-brakes.js';
import { brakeZod3, type Zod3 } from './zod3-brakes.js';
import { brakeZod4, type Zod4 } from './zod4-brakes.js';

type Part = Record<string, unknown>;

// A lazy schema may make new ones without end.
const MAX_PARTS = 10_000;

/** Wraps a check that runs a Standard Schema, by itself or through a pipe. */
export function withBrakes(schema: object, check: Check): Check {
  const isKnown = brakeOf(schema as Part) !== undefined;
  const guarded = isKnown ? check : withRehearsal(schema as Rehearsed, check);
  return whileLarge(guarded, (value) => {
    new CopyLoad().add(value, 0);
    return isKnown ? brakeAll(schema) : () => undefined;
  });
}

function brakeAll(schema: object): Undo {
  return undoAll([...partsOf(schema)].map((part) => whileUsed(part, brakeOf(part) ?? (() => []))));
}

/** The schema and the schemas inside it. */
export function partsOf(schema: object): Set<Part> {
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
    // Of valibot's, only an asynchronous schema has parts that need a brake of their own.
    const definition = (zod4?.def ?? part._def ?? (part.async === true ? part : {})) as Part;
    // Reading a default would run the app's function.
    for (const key of Object.keys(definition)) if (key !== 'defaultValue') add(definition[key], 1);
    if (definition.type === 'lazy') add(zod4?.innerType, 0);
    if (definition.typeName === 'ZodObject') add(part.shape, 1);
  }
  return parts;
}

function brakeOf(part: Part): (() => Undo[]) | undefined {
  if (part._zod) return () => brakeZod4(part._zod as Zod4);
  if (part._def && typeof part._parse === 'function')
    return () => brakeZod3(part as unknown as Zod3, brakeAll);
  if (typeof part['~run'] === 'function') return () => brakeValibot(part as unknown as Valibot);
  return undefined;
}
