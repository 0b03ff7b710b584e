/** Params as a list, for a dialect that has no others: an object becomes the only item. */
export function byPosition(params: unknown): unknown[] {
  if (Array.isArray(params)) return params;
  return params ? [params] : [];
}
