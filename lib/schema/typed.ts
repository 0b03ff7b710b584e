import { classAt, definitionAt } from '../params/typed/typed-schema.js';
import type { RpcClass } from '../protocol/method.js';
import type { RpcTypes } from '../protocol/types.js';
import type { JsonSchema } from './json-schema.js';
import { builtIn } from './member-schema.js';
import type { Reading } from './members.js';
import { mapSchema } from './walk.js';

/** Where the named parts of a schema go. */
export interface Components {
  ofClass(type: RpcClass): JsonSchema;
  ofNamed(name: string, definition: JsonSchema): JsonSchema;
}

/** A schema from the file of types, in the words that the documents use for a DTO. */
export function describeTyped(
  schema: JsonSchema,
  types: RpcTypes,
  reading: Reading,
  components: Components,
): JsonSchema {
  const isClosed = reading.whitelist && reading.forbidNonWhitelisted;
  return mapSchema(schema, (node) => {
    const rest = without(node, '$ref', 'x-class');
    const type = classAt(node, types);
    if (type) return { ...rest, ...components.ofClass(type) };
    if (typeof node.$ref === 'string') {
      const { name, node: definition } = definitionAt(node.$ref, types);
      return { ...rest, ...components.ofNamed(name, definition) };
    }
    if (node['x-date']) return { ...without(node, 'x-date', 'format'), ...builtIn(Date, reading) };
    if (node['x-bigint']) return { ...without(node, 'x-bigint'), ...builtIn(BigInt, reading) };
    if (!node.properties || !isClosed) return node;
    return { ...node, additionalProperties: node.additionalProperties ?? false };
  });
}

/** Whether a named type is the same in params and in results, as an enum is. */
export function readsAlike(definition: JsonSchema): boolean {
  return !/"(properties|x-date|x-class|\$ref)":/.test(JSON.stringify(definition));
}

function without(schema: JsonSchema, ...keys: string[]): JsonSchema {
  return Object.fromEntries(Object.entries(schema).filter(([key]) => !keys.includes(key)));
}
