import { isRecord } from '../support/check-options.js';
import type { OpenRpcDocument, OpenRpcMethod } from './openrpc-types.js';
import { fromPublished } from './published.js';
import { resolve } from '../schema/walk.js';

/** Takes anyone's OpenRPC document, with every reference but those to schemas resolved. */
export function readOpenRpc(value: unknown, source: string): OpenRpcDocument {
  if (
    !isRecord(value) ||
    typeof value.openrpc !== 'string' ||
    !Array.isArray(value.methods) ||
    !isRecord(value.info)
  ) {
    throw new Error(`${source} is no OpenRPC document: it needs "openrpc", "info" and "methods".`);
  }
  const each = <T>(list: T[] | undefined): T[] | undefined =>
    Array.isArray(list) ? list.map((item) => resolve(item, value)) : undefined;
  const methods = (each(value.methods as OpenRpcMethod[]) ?? []).map(
    (method, index): OpenRpcMethod => {
      const params = each(method?.params) ?? [];
      if (
        typeof method?.name !== 'string' ||
        params.some((param) => typeof param?.name !== 'string' || param.schema === undefined)
      ) {
        throw new Error(
          `${source}: method ${index + 1} needs a name, and each of its params a name and a schema.`,
        );
      }
      const examples = each(method.examples)?.map((example) => ({
        ...example,
        params: each(example.params) ?? [],
      }));
      return {
        ...method,
        params,
        result: resolve(method.result, value),
        errors: each(method.errors),
        tags: each(method.tags),
        examples,
      };
    },
  );
  return { ...(value as unknown as OpenRpcDocument), methods: methods.map(fromPublished) };
}
