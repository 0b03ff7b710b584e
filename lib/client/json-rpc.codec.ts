import type { RpcId } from '../protocol/codec.js';
import { parseReplyJson } from '../protocol/json/json.js';
import { readError } from '../protocol/rpc-error.js';
import { decodeText } from '../protocol/text.js';
import { RpcProtocolError } from './errors.js';
import type { RpcClientCodec, RpcClientReply } from './seams/codec.js';
import { stringifyRequest } from './stringify-request.js';

const MAX_DEPTH = 1000;

/** The client's side of JSON-RPC. It writes one version, and reads the replies of all. */
export function jsonRpcClientCodec(version: '1.0' | '2.0' = '2.0'): RpcClientCodec {
  return {
    mediaTypes: ['application/json'],
    encodeRequest: ({ method, params, id, meta }) =>
      stringifyRequest(
        Object.assign(
          {},
          meta,
          version === '1.0'
            ? { method, params: params ?? [], id: id ?? null }
            : { jsonrpc: version, method, params: params ?? undefined, id },
        ),
      ),
    joinRequests: (requests) => `[${requests.join()}]`,
    decodeReplies(body, _requests, charset) {
      const message = parseReplyJson(decodeText(body, charset), MAX_DEPTH);
      return Array.isArray(message) ? message.map(readReply) : [readReply(message)];
    },
  };
}

function readReply(entry: unknown): RpcClientReply {
  const envelope = Object(entry) as Record<string, unknown>;
  const { result, error, method, params } = envelope;
  const id = envelope.id as RpcId | undefined;
  if (error !== undefined && error !== null) return { id, envelope, error: readError(error) };
  if (result !== undefined) return { id, envelope, result };
  if (typeof method === 'string') return { id, method, params };
  return {
    id,
    error: new RpcProtocolError('The reply has neither "result" nor "error"', { cause: entry }),
  };
}
