import { joinPath } from '../support/join-path.js';

/** Returns a copy of the value with only what is declared, or a `Misfit`. It never converts a value. */
export type Shape = (value: unknown) => unknown;

/** Stands in for a value that does not fit, and learns its path on the way up. It holds no value. */
export class Misfit {
  constructor(
    private readonly demand: string,
    private readonly keys: readonly (string | number)[] = [],
  ) {}

  /** How far inside the result it is. Of a union's misfits, the deepest says the most. */
  get depth(): number {
    return this.keys.length;
  }

  under(key: string | number): Misfit {
    return new Misfit(this.demand, [key, ...this.keys]);
  }

  describe(root: string): string {
    return `${joinPath(root, this.keys)} ${this.demand}`;
  }
}

/** The value as JSON sees it: after `toJSON`, with a Set as an array. A valid Date stays one. */
export function wireForm(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value ?? null;
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON !== 'function') return value instanceof Set ? [...value] : value;
  if (toJSON === Date.prototype.toJSON && isDate(value) && !Number.isNaN(value.getTime()))
    return value;
  return (toJSON.call(value, '') as unknown) ?? null;
}

/** Whether it is a Date, of any realm. */
export function isDate(value: unknown): value is Date {
  return value instanceof Date || Object.prototype.toString.call(value) === '[object Date]';
}
