import type TS from 'typescript';

/** A JSON Schema while it is being written. */
export type Schema = Record<string, unknown>;

/** The app's own compiler, and its view of the app. */
export interface Compiler {
  readonly ts: typeof TS;
  readonly program: TS.Program;
  readonly checker: TS.TypeChecker;
}

/** Where a type stands: in a param or a result, and under which properties. */
export interface Place {
  readonly isResult: boolean;
  readonly path: readonly string[];
}

/** Writes the schema of a type's values other than `undefined`. */
export type Convert = (type: TS.Type, place: Place) => Schema;

const SHOWN_STEPS = 8;

/** A type that no schema describes. The message has the path inside it, the cause and the remedy. */
export class InexpressibleType extends Error {
  constructor({ path }: Place, cause: string, remedy: string) {
    const steps = path.length > SHOWN_STEPS ? [...path.slice(0, SHOWN_STEPS), '…'] : path;
    const subject = steps.length > 0 ? `The type at "${steps.join('.')}"` : 'The type';
    super(`${subject} ${cause}. ${remedy}.`);
  }
}

/** The place of a property, or with `*` that of every item. */
export function under(place: Place, step: string): Place {
  return { isResult: place.isResult, path: [...place.path, step] };
}
