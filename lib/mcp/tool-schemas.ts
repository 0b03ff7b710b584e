import type { OpenRpcMethod } from '../describe/openrpc-types.js';
import { isStandardSchema } from '../params/schema/schema-check.js';
import type { RpcMethodInfo } from '../protocol/method.js';
import { choicesOf, targetOf } from '../schema/compose.js';
import type { JsonSchema } from '../schema/json-schema.js';
import { mapSchema, SCHEMAS } from '../schema/walk.js';
import { isRecord } from '../support/check-options.js';

// Past this, the rest stays a reference: inlining can grow with the power of the depth.
const MAX_INLINED = 200;
const DRAFT_7 = 'http://json-schema.org/draft-07/schema#';

/** A tool's arguments. `wrapper` is the one argument that holds the params, if they are no object. */
export function inputOf(
  { options, openParams }: RpcMethodInfo,
  described: OpenRpcMethod,
  document: object,
): { schema: JsonSchema; wrapper?: string } {
  // A schema that the user wrote goes out as it is.
  const own = isRecord(options.params) && !isStandardSchema(options.params) && options.params;
  if (own && own.type === 'object') return { schema: { $schema: DRAFT_7, ...own } };

  const { params, 'x-params': open } = described;
  if (open && params.length === 0) {
    const schema = standalone(open, document);
    // Hosts drop a tool whose root is a choice.
    const isObject = (schema.type ?? 'object') === 'object' && choicesOf(schema).length === 0;
    if (isObject) return { schema: { ...schema, type: 'object' } };
    const wrapper = openParams?.name ?? 'params';
    return { schema: standalone(objectWith(wrapper, open), document), wrapper };
  }
  const properties = params.map(({ name, schema, description, 'x-rest': isRest }) => {
    const whole = isRest ? { type: 'array', items: schema } : schema;
    return [name, { description, ...whole }] as const;
  });
  const required = params.filter((param) => param.required).map(({ name }) => name);
  const schema = {
    type: 'object',
    properties: Object.fromEntries(properties),
    required: required.length > 0 ? required : undefined,
    additionalProperties: params.length === 0 ? false : undefined,
  };
  return { schema: standalone(schema, document) };
}

/** The schema of an object whose one property has this schema. */
export function objectWith(name: string, schema: JsonSchema): JsonSchema {
  return { type: 'object', properties: { [name]: schema }, required: [name] };
}

/** A schema of a document, by itself and in 2020-12. Some hosts refuse `$ref`, so only recursion keeps it. */
export function standalone(root: JsonSchema, document: object): JsonSchema {
  const kept = new Map<string, JsonSchema>();
  let inlined = 0;
  const convert = (schema: JsonSchema, above: readonly string[]): JsonSchema =>
    mapSchema(schema, (node) => {
      const { $ref, ...own } = in2020(node);
      if (typeof $ref !== 'string') return own;
      const target = targetOf($ref, document) as JsonSchema;
      if (!above.includes($ref) && inlined++ < MAX_INLINED)
        return { ...convert(target, [...above, $ref]), ...own };
      const name = $ref.slice(SCHEMAS.length);
      if (!kept.has(name)) {
        // The name is held first, since the schema contains itself.
        kept.set(name, {});
        kept.set(name, convert(target, [$ref]));
      }
      return { $ref: `#/$defs/${name}`, ...own };
    });
  const schema = convert(root, []);
  return kept.size > 0 ? { ...schema, $defs: Object.fromEntries(kept) } : schema;
}

function in2020({ additionalItems, dependencies, ...node }: JsonSchema): JsonSchema {
  if (Array.isArray(node.items)) {
    node.prefixItems = node.items;
    // A client that reads draft 7 would hold every position to `items`.
    node.items = undefined;
    node.unevaluatedItems = additionalItems;
  }
  for (const [name, demand] of Object.entries(dependencies ?? {})) {
    const keyword = Array.isArray(demand) ? 'dependentRequired' : 'dependentSchemas';
    node[keyword] = { ...(node[keyword] as object | undefined), [name]: demand as unknown };
  }
  return node;
}
