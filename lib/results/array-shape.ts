import type { JsonSchema } from '../schema/json-schema.js';
import { Misfit, wireForm, type Shape } from './shape.js';

/** The shape of an array: a new one, of the shapes of its first positions and of all the others. */
export function arrayShape(schema: JsonSchema, first: readonly Shape[], rest: Shape): Shape {
  const { minItems = 0, maxItems = Infinity } = schema as Record<string, number | undefined>;
  return (given) => {
    const value = wireForm(given);
    if (!Array.isArray(value)) return new Misfit('must be an array');
    if (value.length < minItems) return new Misfit(`must have at least ${minItems} items`);
    if (value.length > maxItems) return new Misfit(`must have at most ${maxItems} items`);
    const copy: unknown[] = [];
    for (let index = 0; index < value.length; index++) {
      const shape = index < first.length ? (first[index] as Shape) : rest;
      const shaped = shape(value[index]);
      if (shaped instanceof Misfit) return shaped.under(index);
      copy.push(shaped);
    }
    return copy;
  };
}
