import { targetOf } from '../../schema/compose.js';
import { isRecord } from '../../support/check-options.js';
import type { JsonSchema, OpenRpcDocument } from '../openrpc-types.js';

/** Hands out the identifiers of one generated file, each once. */
export class TypeNames {
  /** The identifier of each named schema. */
  readonly schemas = new Map<string, string>();
  readonly #taken = new Set(['Methods', 'Array', 'Record']);

  constructor(private readonly document: OpenRpcDocument) {
    // Schemas come first, so that nothing else takes their names.
    for (const key of Object.keys(document.components?.schemas ?? {}))
      this.schemas.set(key, this.claim(key));
  }

  /** The identifiers for params, where a schema with dates has a twin that takes a `Date`. */
  claimInputs(): Map<string, string> {
    const { document } = this;
    const params = document.methods.map((method) => [method.params, method['x-params']]);
    const sent = reachedFrom(params, document);
    const inputs = new Map(this.schemas);
    for (const [key, name] of this.schemas) {
      const schema = document.components?.schemas?.[key];
      if (sent.has(schema) && [...reachedFrom(schema, document)].some(isDate))
        inputs.set(key, this.claim(`${name}Input`));
    }
    return inputs;
  }

  /** A free identifier that is close to the hint. */
  claim(hint: string): string {
    // A capital keeps it clear of every keyword.
    let name = hint
      .replace(/\W/g, '_')
      .replace(/^[a-z]/, (letter) => letter.toUpperCase())
      .replace(/^(?![A-Z])/, 'T');
    while (this.#taken.has(name)) name += '_';
    this.#taken.add(name);
    return name;
  }

  /** A built-in type, which a schema of its name would hide. */
  builtIn(name: 'Date' | 'Promise'): string {
    return this.#taken.has(name) ? `globalThis.${name}` : name;
  }
}

/** Whether the schema takes what JSON makes of a `Date`. */
export function isDate(schema: unknown): boolean {
  const { format, 'x-format': ownFormat } = Object(schema) as JsonSchema;
  return format === 'date-time' || ownFormat === 'date-time';
}

/** Every object inside a value, also through references. */
function reachedFrom(start: unknown, document: OpenRpcDocument): Set<unknown> {
  const reached = new Set([start]);
  for (const value of reached) {
    if (typeof value !== 'object' || value === null) continue;
    for (const inner of Object.values(value)) if (typeof inner === 'object') reached.add(inner);
    if (isRecord(value) && typeof value.$ref === 'string')
      reached.add(targetOf(value.$ref, document));
  }
  return reached;
}
