import type { RpcId } from '../protocol/codec.js';
import { parseJson, stringifyJson } from '../protocol/json.js';
import { reviveError } from '../protocol/rpc-error.js';
import { decodeText } from '../protocol/text.js';
import { RpcProtocolError } from './errors.js';
import type { RpcClientCodec, RpcClientReply } from './seams.js';

const MAX_DEPTH = 1000;

/** The client's side of JSON-RPC. It writes one version, and reads the replies of all. */
export function jsonRpcClientCodec(version: '1.0' | '2.0' = '2.0'): RpcClientCodec {
  return {
    mediaTypes: ['application/json'],
    encodeRequest: ({ method, params, id, meta }) =>
      stringifyJson(
        version === '1.0'
          ? { ...meta, method, params: params ?? [], id: id ?? null }
          : { ...meta, jsonrpc: version, method, params: params ?? undefined, id },
      ),
    joinRequests: (requests) => `[${requests.join()}]`,
    decodeReplies(body, _requests, charset) {
      const message = parseJson(decodeText(body, charset), MAX_DEPTH);
      return Array.isArray(message) ? message.map(readReply) : [readReply(message)];
    },
  };
}

function readReply(entry: unknown): RpcClientReply {
  const {
    jsonrpc,
    id: given,
    result,
    error,
    method,
    params,
    ...meta
  } = (typeof entry === 'object' ? (entry ?? {}) : {}) as Record<string, unknown>;
  const id = given as RpcId | undefined;
  if (error !== undefined && error !== null) {
    const { code, message, data } = error as Record<string, unknown>;
    // 1.0 allows an error of any shape.
    if (!Number.isSafeInteger(code))
      return {
        id,
        meta,
        error: reviveError(-32000, typeof error === 'string' ? error : 'Server error', error),
      };
    return {
      id,
      meta,
      error: reviveError(code as number, typeof message === 'string' ? message : '', data),
    };
  }
  if (result !== undefined) return { id, meta, result };
  if (typeof method === 'string') return { id, method, params };
  return {
    id,
    error: new RpcProtocolError('The reply has neither "result" nor "error"', { cause: entry }),
  };
}
