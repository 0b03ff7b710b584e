// Two of Ajv's keywords do not scale, even where it stops at the first fault.
import type { Ajv, CodeKeywordDefinition, FuncKeywordDefinition } from 'ajv';

type Unique = NonNullable<FuncKeywordDefinition['validate']> & { errors?: object[] };

/** Whether a schema, as JSON text, may use one of those keywords. */
export function needsAjvBrakes(text: string): boolean {
  return text.includes('"contains"') || text.includes('"uniqueItems"');
}

/** Fits an instance of Ajv for long lists. No verdict changes by that. */
export function brakeAjv(ajv: Ajv): void {
  forgetMisses(ajv.getKeyword('contains') as CodeKeywordDefinition);
  ajv.removeKeyword('uniqueItems');
  ajv.addKeyword({ keyword: 'uniqueItems', type: 'array', validate: uniqueItems });
}

/** `contains` keeps an error for every item that does not match, until it finds one that does. */
function forgetMisses(contains: CodeKeywordDefinition): void {
  const { code } = contains;
  contains.code = (keyword, ruleType) => {
    const subschema = keyword.subschema.bind(keyword);
    keyword.subschema = (...args) => {
      const context = subschema(...args);
      keyword.reset();
      return context;
    };
    code(keyword, ruleType);
  };
}

/** Ajv's own compares every item with every other. */
const uniqueItems: Unique = (isRequired: boolean, items: unknown[]) => {
  if (!isRequired) return true;
  const positions = new Map<string, number>();
  for (let i = 0; i < items.length; i++) {
    const key = keyOf(items[i]);
    const j = positions.get(key);
    if (j !== undefined) {
      const message = `must NOT have duplicate items (items ## ${j} and ${i} are identical)`;
      uniqueItems.errors = [{ keyword: 'uniqueItems', message, params: { i, j } }];
      return false;
    }
    positions.set(key, i);
  }
  return true;
};

/** A text that is the same for equal values, and only for those. */
function keyOf(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return String(value);
  // `join` makes a flat string, where `+` would keep every part.
  if (Array.isArray(value)) return ['[', ...value.map(keyOf), ']'].join();
  if (value instanceof Date) return `Date ${value.getTime()}`;
  const keys = Object.keys(value).sort();
  const members = keys.flatMap((key) => [JSON.stringify(key), keyOf(Reflect.get(value, key))]);
  return ['{', ...members, '}'].join();
}
