import { stringifyJson } from '../protocol/json/stringify-json.js';
import type { JsonSchema, OpenRpcDocument, OpenRpcMethod } from './openrpc-types.js';
import { withRequiredFirst, withTruePositions } from './param-order.js';

/** An example of the error that any method answers to params that do not fit. */
export const INVALID_PARAMS = {
  code: -32602,
  message: 'Invalid params',
  data: {
    violations: [
      { path: 'color', rule: 'whitelistValidation', message: 'property color should not exist' },
    ],
  },
};

/** The schema of that error's `data`. */
export const INVALID_PARAMS_DATA: JsonSchema = {
  type: 'object',
  required: ['violations'],
  properties: {
    violations: {
      type: 'array',
      items: {
        type: 'object',
        required: ['path', 'rule', 'message'],
        properties: {
          path: { type: 'string', description: 'Where. Empty for the params as a whole.' },
          rule: { type: 'string', description: 'The rule that was broken.' },
          message: { type: 'string' },
        },
      },
    },
  },
};

/** A document as other people's tools get it: required params first, and -32602 on each method. */
export function toPublished(document: OpenRpcDocument): OpenRpcDocument {
  const methods = document.methods.map((method) => {
    if (!isWrittenOut(method)) return method;
    const { errors = [] } = method;
    const lacksError =
      document['x-invalidParams'] && !errors.some(({ code }) => code === INVALID_PARAMS.code);
    return withRequiredFirst(
      lacksError ? { ...method, errors: [...errors, structuredClone(INVALID_PARAMS)] } : method,
    );
  });
  return { ...document, methods };
}

/** Undoes `toPublished` for one method. Anyone else's method stays as it is. */
export function fromPublished(method: OpenRpcMethod): OpenRpcMethod {
  if (!isWrittenOut(method)) return method;
  const added = stringifyJson(INVALID_PARAMS);
  const errors = method.errors?.filter((error) => stringifyJson(error) !== added);
  if (errors?.length === method.errors?.length) return withTruePositions(method);
  return withTruePositions({ ...method, errors: errors?.length ? errors : undefined });
}

// The option `transform` may have put references in place of a method or its parts.
function isWrittenOut(method: OpenRpcMethod): boolean {
  const parts = [method, ...(method.params ?? []), ...(method.examples ?? [])];
  return Array.isArray(method.params) && !parts.some((part) => '$ref' in part);
}
