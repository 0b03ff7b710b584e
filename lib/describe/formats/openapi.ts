import { tidyPath } from '../../server/settings/settings.js';
import type {
  JsonSchema,
  OpenApiDocument,
  OpenRpcDocument,
  OpenRpcMethod,
} from '../openrpc-types.js';
import { INVALID_PARAMS } from '../published.js';
import { isPositional, sampleRequest } from '../sample.js';
import { mapSchema, mapValues } from '../../schema/walk.js';

const ID = { type: ['string', 'number', 'null'] };
const ERROR = {
  type: 'object',
  required: ['code', 'message'],
  properties: { code: { type: 'integer' }, message: { type: 'string' }, data: {} },
};

/**
 * The OpenAPI 3.1 document of an OpenRPC one: an operation for each method, at its name below
 * `base`. `prose` sees every description.
 */
export function toOpenApi(
  document: OpenRpcDocument,
  base: string,
  prose = (text: string): string => text,
): OpenApiDocument {
  const say = (text: unknown): string | undefined =>
    typeof text === 'string' && text ? prose(text) : undefined;
  // Draft 7 spells a tuple with `items`, and 2020-12 with `prefixItems`.
  const convert = (schema: JsonSchema): JsonSchema =>
    mapSchema(schema, ({ additionalItems, ...node }) => ({
      ...node,
      ...(Array.isArray(node.items) && { prefixItems: node.items, items: additionalItems }),
      description: say(node.description),
    }));
  const violations = document['x-invalidParams'];
  const error = violations ? { anyOf: [invalidParamsSchema(violations), ERROR] } : ERROR;
  const ids = new Set<string>();

  const operation = (method: OpenRpcMethod): object => {
    const { name, summary, tags, deprecated, errors = [], result } = method;
    let operationId = `rpc_${name.replace(/\W+/g, '_')}`;
    while (ids.has(operationId)) operationId += '_';
    ids.add(operationId);
    const request = {
      type: 'object',
      required: [
        'jsonrpc',
        'method',
        ...(method.params.some(({ required }) => required) ? ['params'] : []),
      ],
      properties: {
        jsonrpc: { const: '2.0' },
        method: { const: name },
        params: paramsSchema(method),
        id: ID,
      },
    };
    const reply = (member: string, schema: object): object => ({
      type: 'object',
      title: member,
      required: ['jsonrpc', member, 'id'],
      properties: { jsonrpc: { const: '2.0' }, [member]: schema, id: ID },
    });
    const listed =
      violations && !errors.some(({ code }) => code === INVALID_PARAMS.code)
        ? [...errors, INVALID_PARAMS]
        : errors;
    const note =
      method['x-event'] &&
      'A subscription: it needs a connection such as a WebSocket, and is refused over HTTP.';
    return {
      ...Object.fromEntries(
        Object.entries(method).filter(([key]) => /^x-(?!params$|event$|security$)/.test(key)),
      ),
      operationId,
      summary,
      description: say([method.description, note].filter(Boolean).join('\n\n')),
      tags: tags?.map((tag) => tag.name),
      deprecated,
      security: method['x-security']?.map((set) =>
        Object.fromEntries(set.map((scheme) => [scheme, []])),
      ),
      requestBody: {
        required: true,
        content: {
          'application/json': {
            schema: convert(request),
            ...requestExamples(method, document),
          },
        },
      },
      responses: {
        200: {
          description: say(
            [
              'The result, or an error.',
              ...listed.map(({ code, message }) => `${code}: ${message}`),
            ].join('\n\n'),
          ),
          content: {
            'application/json': {
              schema: convert({
                oneOf: [reply('result', result?.schema ?? {}), reply('error', error)],
              }),
              examples: replyExamples(method, Boolean(violations)),
            },
          },
        },
      },
    };
  };

  const pathOf = (name: string): string =>
    tidyPath(`${base}/${encodeURIComponent(name).replaceAll('%2F', '/').replaceAll('%40', '@')}`);
  const { title, version, description } = document.info;
  return {
    openapi: '3.1.0',
    info: { title, version, description: say(description) },
    paths: Object.fromEntries(
      document.methods.map((method) => [pathOf(method.name), { post: operation(method) }]),
    ),
    components: {
      schemas: mapValues(document.components?.schemas ?? {}, convert),
      securitySchemes: document['x-securitySchemes'],
    },
  };
}

function invalidParamsSchema(data: JsonSchema): JsonSchema {
  return {
    type: 'object',
    title: INVALID_PARAMS.message,
    required: ['code', 'message', 'data'],
    properties: { code: { const: INVALID_PARAMS.code }, message: { type: 'string' }, data },
  };
}

// OpenAPI allows `example` or `examples`, not both.
function requestExamples(method: OpenRpcMethod, document: OpenRpcDocument): object {
  const { examples = [] } = method;
  if (examples.length < 2) return { example: sampleRequest(method, document) };
  const entries = examples.map((example, index) => [
    exampleKey(index),
    { summary: example.name, value: sampleRequest({ ...method, examples: [example] }, document) },
  ]);
  return { examples: Object.fromEntries(entries) as object };
}

/** Each example's result, under the key of its request. */
function replyExamples(method: OpenRpcMethod, hasViolations: boolean): object | undefined {
  const examples: Record<string, object> = {};
  const add = (key: string, summary: string, outcome: object): void => {
    examples[key] = { summary, value: { jsonrpc: '2.0', ...outcome, id: 1 } };
  };
  for (const [index, { name, result }] of (method.examples ?? []).entries()) {
    if (result?.value !== undefined) add(exampleKey(index), name, { result: result.value });
  }
  // Without examples a viewer makes one from the schema, and takes an unknown value for a string.
  if (Object.keys(examples).length === 0 && isKnown(method.result?.schema)) return undefined;
  const { code, message } = INVALID_PARAMS;
  add('invalidParams', `An error: ${message}`, {
    error: hasViolations ? INVALID_PARAMS : { code, message },
  });
  return examples;
}

function exampleKey(index: number): string {
  return `example${index + 1}`;
}

function isKnown(schema: JsonSchema | undefined): boolean {
  if (schema?.type === 'array' && !schema.prefixItems)
    return isKnown(schema.items as JsonSchema | undefined);
  return Object.keys(schema ?? {}).some((key) => key !== 'title' && key !== 'description');
}

function paramsSchema(method: OpenRpcMethod): JsonSchema {
  const { params } = method;
  if (params.length === 0 && method['x-params']) return method['x-params'];
  const required = params.filter((param) => param.required).map(({ name }) => name);
  if (!isPositional(method))
    return {
      type: 'object',
      properties: Object.fromEntries(params.map(({ name, schema }) => [name, schema])),
      required,
    };
  const fixed = params.filter((param) => !param['x-rest']).map(({ schema }) => schema);
  return {
    type: 'array',
    prefixItems: fixed.length > 0 ? fixed : undefined,
    items: params.find((param) => param['x-rest'])?.schema,
    minItems: params.findLastIndex((param) => param.required) + 1,
  };
}
