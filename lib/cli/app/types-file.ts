import { basename, dirname, extname, join } from 'node:path';
import type { RpcTypes } from '../../protocol/types.js';
import { importExports, isFile } from './files.js';

const TYPES_FILE = /\brpc-types\b/;

/** A message, with the remedy if its cause names the file of types. */
export function withTypesRemedy(message: string, cause = message): string {
  if (!TYPES_FILE.test(cause)) return message;
  return `${message}\nIf rpc-types.ts is missing or out of date, run nest-rpc types.`;
}

/** The `types` of an app whose options are hidden: those of the file that it imports or has built. */
export async function assumedTypes(
  root: string,
  outputs: ReadonlyMap<string, string> | undefined,
): Promise<RpcTypes | undefined> {
  const file = outputs
    ? [...outputs.values()].find((path) => /^rpc-types\.[cm]?js$/.test(basename(path)))
    : [join(dirname(root), `rpc-types${extname(root)}`)].find(isFile);
  return file ? ((await importExports(file)).types as RpcTypes | undefined) : undefined;
}
