import { endingWith, isLarge } from '../large/large-value.js';
import { countItems, holdPending } from '../large/pending-checks.js';
import { replace, type Undo } from '../large/replace.js';

interface Dataset {
  value: unknown;
}

interface Config {
  abortEarly?: boolean;
}

/** A schema of valibot. */
export interface Valibot {
  type: string;
  async: boolean;
  '~run': (this: Valibot, dataset: Dataset, config: Config) => unknown;
}

const COLLECTIONS = ['array', 'record', 'tuple_with_rest', 'object_with_rest'];

/** By the config, which all parts of a parse share. */
const largeParses = new WeakMap<Config, { refusal?: Error }>();

/** With a large value, it stops at the first issue, and an asynchronous collection takes room. */
export function brakeValibot(schema: Valibot): Undo[] {
  const original = schema['~run'];
  // A pipe has the type of its first schema, which is a part of its own.
  const waitsForItems = schema.async && COLLECTIONS.includes(schema.type) && !('pipe' in schema);
  let isOn = true;

  // `omit` and its kind copy this method to a new schema, which keeps it and calls it as its own.
  const braked: Valibot['~run'] = function (dataset, given) {
    const config = isOn ? configFor(dataset, given) : given;
    const parse = largeParses.get(config);
    if (!parse || !waitsForItems) return original.call(this, dataset, config);
    let release: Undo;
    try {
      if (parse.refusal) throw parse.refusal;
      release = holdPending(countItems(dataset.value));
    } catch (thrown) {
      parse.refusal = thrown as Error;
      return Promise.reject(parse.refusal);
    }
    return endingWith(release, () => original.call(this, dataset, config));
  };
  return [replace(schema, '~run', braked), () => (isOn = false)];
}

function configFor({ value }: Dataset, given: Config): Config {
  if (largeParses.has(given) || !isLarge(value)) return given;
  const config = { ...given, abortEarly: true };
  largeParses.set(config, {});
  return config;
}
