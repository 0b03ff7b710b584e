import { RpcError, type RpcClientCodec, type RpcClientReply } from '../../client/index.js';
import { jsonRpcClientCodec, markStarted, reviveError } from '../../codec/index.js';
import { isRecord } from '../../support/check-options.js';
import { byPosition } from '../by-position.js';

/** The client's side of Hyperf's JSON-RPC. */
export function consumerCodec(): RpcClientCodec {
  const plain = jsonRpcClientCodec();
  return {
    ...plain,
    encodeRequest({ method, params, id, meta = {} }, isInBatch) {
      const request = {
        method: method.replace(/^\/?/, '/'),
        params: byPosition(params),
        // Hyperf answers everything, and an error without an id could pass for another call's.
        id: id === undefined ? 'notification' : String(id),
        meta: { context: Object.keys(meta).length > 0 ? meta : [] },
      };
      return plain.encodeRequest(request, isInBatch);
    },
    decodeReplies: (...message) => plain.decodeReplies(...message).map(withOwnCode),
  };
}

function withOwnCode(reply: RpcClientReply): RpcClientReply {
  const { error } = reply;
  if (!(error instanceof RpcError) || error.code !== -32000 || !isRecord(error.data)) return reply;
  const { attributes, data = error.data } = error.data;
  // A provider with a normalizer puts the exception's fields in `attributes`.
  const code = error.data.code ?? (isRecord(attributes) ? attributes.code : undefined);
  // PHP's default code is 0, and a database error's is a string.
  if (!Number.isSafeInteger(code) || code === 0) return reply;
  const own = reviveError(code as number, error.message, data);
  // Hyperf's own exceptions have no data, and may come from inside the method.
  return { ...reply, error: 'data' in error.data ? own : markStarted(own) };
}
