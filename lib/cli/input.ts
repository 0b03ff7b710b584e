import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { parseJson } from '../protocol/json/json.js';
import { RpcError } from '../protocol/rpc-error.js';
import { readText } from '../protocol/text.js';
import { CliError, EXIT } from './errors.js';

const MAX_BYTES = 64 * 2 ** 20;

/** Parses JSON as the server would: with any byte-order mark, and exact integers. */
export function readJson(source: Uint8Array | string, what: string, hint = ''): unknown {
  try {
    return parseJson(readText(source), 1000);
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    const { reason = error.message } = error.data as { reason?: string };
    const remedy = reason.startsWith('not valid UTF') ? ' Save it as UTF-8.' : hint;
    throw new CliError(`${what} is not JSON: ${reason}.${remedy}`, EXIT.usage);
  }
}

/** Reads a JSON file, or standard input for `-`. */
export async function readJsonFile(
  path: string,
  what = path === '-' ? 'Standard input' : path,
): Promise<unknown> {
  const stream: Readable = path === '-' ? process.stdin : createReadStream(path);
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > MAX_BYTES) throw new Error('it is larger than 64 MiB');
      chunks.push(chunk);
    }
  } catch (error) {
    throw new CliError(`${what} cannot be read: ${(error as Error).message}`, EXIT.usage);
  }
  return readJson(Buffer.concat(chunks), what);
}
