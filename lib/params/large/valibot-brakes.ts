import { endingWith, isLarge } from './large-value.js';
import { countItems, holdPending } from './pending-checks.js';
import { replace, type Undo } from './replace.js';

interface Dataset {
  value: unknown;
}

/** A schema of valibot. */
export interface Valibot {
  type: string;
  async: boolean;
  '~run'(dataset: Dataset, config: { abortEarly?: boolean }): unknown;
}

const COLLECTIONS = ['array', 'record', 'tuple_with_rest', 'object_with_rest'];

/** Stops at the first issue, and has an asynchronous collection take room for its items. */
export function brakeValibot(schema: Valibot): Undo[] {
  const runSchema = schema['~run'].bind(schema);
  const run: Valibot['~run'] = (dataset, config) =>
    runSchema(dataset, config.abortEarly ? config : { ...config, abortEarly: true });
  // A pipe has the type of its first schema, which is a part of its own.
  const waitsForItems = schema.async && COLLECTIONS.includes(schema.type) && !('pipe' in schema);
  if (!waitsForItems) return [replace(schema, '~run', run)];

  const runInRoom: Valibot['~run'] = async (dataset, config) => {
    if (!isLarge(dataset.value)) return run(dataset, config);
    return await endingWith(holdPending(countItems(dataset.value)), () => run(dataset, config));
  };
  return [replace(schema, '~run', runInRoom)];
}
