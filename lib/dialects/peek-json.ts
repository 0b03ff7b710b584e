import { parseJson, readText } from '../codec/index.js';
import type { RpcDecodeOptions } from '../index.js';

/** The parsed message, if its text matches a hint. The hint spares most other messages a second parse. */
export function peekJson(
  body: Uint8Array | string,
  { charset, maxDepth }: RpcDecodeOptions,
  hint: RegExp,
): unknown {
  try {
    const text = readText(body, charset);
    return hint.test(text) ? parseJson(text, maxDepth) : undefined;
  } catch {
    // The codec that gets the message reports what is wrong with it.
    return undefined;
  }
}
