const DEFINITIONS = '#/definitions/';

/** The keys of the definitions and classes that schemas lead to. */
export interface References {
  definitions: Set<string>;
  classes: Set<string>;
}

/** Follows the references of all schemas in a value. */
export function referencesIn(value: unknown, definitions: Record<string, object>): References {
  const found: References = { definitions: new Set(), classes: new Set() };
  const visit = (node: unknown): void => {
    if (typeof node !== 'object' || node === null) return;
    const { $ref, 'x-class': key } = node as Record<string, unknown>;
    if (typeof key === 'string') found.classes.add(key);
    if (typeof $ref === 'string' && $ref.startsWith(DEFINITIONS)) {
      const name = decodeURIComponent($ref.slice(DEFINITIONS.length));
      if (!found.definitions.has(name)) {
        found.definitions.add(name);
        visit(definitions[name]);
      }
    }
    Object.values(node).forEach(visit);
  };
  visit(value);
  return found;
}
