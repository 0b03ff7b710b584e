import type TS from 'typescript';
import { InexpressibleType, type Place, type Schema } from './place.js';

const MAX_DEPTH = 200;

/** One type, as a param or as a result. */
interface Entry {
  readonly type: TS.Type;
  readonly isResult: boolean;
  name: string;
  schema?: Schema;
  /** The references that wait for its final name. */
  readonly references: Schema[];
}

/** The named types and classes of one app. What a failed conversion has added is taken back. */
export class Definitions {
  readonly schemas: Record<string, object> = {};
  readonly classes = new Map<string, TS.ClassDeclaration>();
  readonly #ofParams = new Map<TS.Type, Entry>();
  readonly #ofResults = new Map<TS.Type, Entry>();
  readonly #pending = new Set<Entry>();
  #depth = 0;

  /** Runs the conversion of one param or result. */
  transaction(convert: () => Schema): Schema {
    const classCount = this.classes.size;
    try {
      const schema = convert();
      this.#commit();
      return schema;
    } catch (error) {
      for (const { type, isResult } of this.#pending) this.#entries(isResult).delete(type);
      for (const key of [...this.classes.keys()].slice(classCount)) this.classes.delete(key);
      throw error;
    } finally {
      this.#pending.clear();
      this.#depth = 0;
    }
  }

  /** A reference to the type. One with no name is written in place, unless it contains itself. */
  define(type: TS.Type, place: Place, name: string | undefined, build: () => Schema): Schema {
    const { isResult } = place;
    const entries = this.#entries(isResult);
    const known = entries.get(type);
    if (known) return this.#referTo(known);
    if (++this.#depth > MAX_DEPTH) {
      throw new InexpressibleType(
        place,
        `is nested more than ${MAX_DEPTH} types deep, as a generic is that expands without end`,
        'Have it refer to itself with the same type arguments',
      );
    }
    const entry: Entry = { type, isResult, name: name ?? 'Recursive', references: [] };
    entries.set(type, entry);
    this.#pending.add(entry);
    entry.schema = build();
    this.#depth--;
    if (name !== undefined || entry.references.length > 0) return this.#referTo(entry);
    entries.delete(type);
    this.#pending.delete(entry);
    return entry.schema;
  }

  /** The schema that leaves a class to its own rules. */
  referToClass(declaration: TS.ClassDeclaration, name: string): Schema {
    const known = [...this.classes].find(([, each]) => each === declaration);
    const key = known?.[0] ?? this.#freeName(name);
    this.classes.set(key, declaration);
    return { 'x-class': key };
  }

  #entries(isResult: boolean): Map<TS.Type, Entry> {
    return isResult ? this.#ofResults : this.#ofParams;
  }

  #referTo(entry: Entry): Schema {
    const reference = { $ref: `#/definitions/${entry.name}` };
    if (this.#pending.has(entry)) entry.references.push(reference);
    return reference;
  }

  /** A type has one definition as a param and as a result, unless the two differ at some depth. */
  #commit(): void {
    const twins = new Map<Entry, Entry>();
    for (const entry of this.#pending) {
      const twin = this.#entries(!entry.isResult).get(entry.type);
      if (twin) {
        twins.set(entry, twin);
        rename(entry, twin.name);
      } else {
        this.#add(entry, entry.name);
      }
    }
    // Each new name may set apart the types that refer to it.
    let count: number;
    do {
      count = twins.size;
      for (const [entry, twin] of twins) {
        if (JSON.stringify(entry.schema) === JSON.stringify(twin.schema)) continue;
        twins.delete(entry);
        this.#add(entry, `${twin.name}_${entry.isResult ? 'Result' : 'Input'}`);
      }
    } while (twins.size < count);
  }

  #add(entry: Entry, name: string): void {
    rename(entry, this.#freeName(name));
    this.schemas[entry.name] = entry.schema as Schema;
  }

  #freeName(wanted: string): string {
    let name = wanted;
    for (let count = 2; name in this.schemas || this.classes.has(name); count++)
      name = `${wanted}_${count}`;
    return name;
  }
}

function rename(entry: Entry, name: string): void {
  entry.name = name;
  for (const reference of entry.references) reference.$ref = `#/definitions/${name}`;
}
