import { Misfit, type Shape } from './shape.js';

// Each alternative walks the value, so the work would double with every level of a recursive union.
const UNREMEMBERED_DEPTH = 3;
let depth = 0;
let remembered: Map<readonly Shape[], Map<unknown, unknown>> | undefined;

/** The shape of a union. Of the alternatives that a value fits, the one that keeps the most counts. */
export function unionShape(alternatives: readonly Shape[]): Shape {
  const [only] = alternatives;
  if (only && alternatives.length === 1) return only;
  return (value) => {
    if (typeof value !== 'object' || value === null) return bestOf(alternatives, value);
    depth++;
    try {
      if (depth <= UNREMEMBERED_DEPTH) return bestOf(alternatives, value);
      remembered ??= new Map();
      const known = remembered.get(alternatives) ?? new Map<unknown, unknown>();
      remembered.set(alternatives, known);
      if (!known.has(value)) known.set(value, bestOf(alternatives, value));
      return known.get(value);
    } finally {
      depth--;
      if (depth === 0) remembered = undefined;
    }
  };
}

function bestOf(alternatives: readonly Shape[], value: unknown): unknown {
  let best: unknown;
  let misfit: Misfit | undefined;
  for (const shape of alternatives) {
    const shaped = shape(value);
    if (shaped instanceof Misfit) {
      if (!misfit || shaped.depth > misfit.depth) misfit = shaped;
    } else if (typeof shaped !== 'object' || shaped === null) {
      return shaped;
    } else if (best === undefined || sizeOf(shaped) > sizeOf(best)) {
      best = shaped;
    }
  }
  if (best !== undefined) return best;
  return misfit?.depth ? misfit : new Misfit('fits none of its declared types');
}

function sizeOf(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 1;
  return Object.values(value).reduce<number>((sum, item) => sum + sizeOf(item), 1);
}
