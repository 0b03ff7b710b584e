import { Misfit, type Shape } from './shape.js';

type Members = Record<string, unknown>;
type Copier = (value: Members) => Members | Misfit;

/** One declared property. */
export interface MemberShape {
  name: string;
  /** Its name in its class, which `@Expose({ name })` makes another. */
  property: string;
  required: boolean;
  shape: Shape;
}

/**
 * Makes the function that copies an object's declared properties, read by their `source` names.
 * It is generated: one loop for all classes would see too many layouts, and be three times slower.
 */
export function copier(members: readonly MemberShape[], source: 'name' | 'property'): Copier {
  const steps = members.map((member, index) => stepFor(member, member[source], `shape${index}`));
  const body = `return (value) => { const copy = {}; let item; ${steps.join('\n')} return copy; };`;
  const shapeNames = members.map((_, index) => `shape${index}`);
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- names go in as JSON strings alone
  const make = new Function('Misfit', 'isAbsent', 'put', ...shapeNames, body) as (
    ...tools: unknown[]
  ) => Copier;
  return make(Misfit, isAbsent, put, ...members.map(({ shape }) => shape));
}

/** Whether JSON leaves the value out of an object. */
export function isAbsent(item: unknown): boolean {
  return item === undefined || typeof item === 'function' || typeof item === 'symbol';
}

/** Sets a property, even one named `__proto__`. */
export function put(copy: Members, name: string, value: unknown): void {
  if (name === '__proto__')
    Object.defineProperty(copy, name, { value, enumerable: true, writable: true });
  else copy[name] = value;
}

function stepFor({ name, required }: MemberShape, from: string, shape: string): string {
  const [key, fromKey] = [JSON.stringify(name), JSON.stringify(from)];
  // A getter of a class counts, but not what every object inherits.
  const read =
    from in Object.prototype
      ? `Object.hasOwn(value, ${fromKey}) ? value[${fromKey}] : undefined`
      : `value[${fromKey}]`;
  const write = name === '__proto__' ? `put(copy, ${key}, item);` : `copy[${key}] = item;`;
  const ifAbsent = required ? `else return new Misfit('is missing').under(${key});` : '';
  return `item = ${read};
    if (!isAbsent(item)) {
      item = ${shape}(item);
      if (typeof item === 'object' && item instanceof Misfit) return item.under(${key});
      ${write}
    } ${ifAbsent}`;
}
