import { RpcError } from '../../client/index.js';
import { jsonRpc, stringifyJson } from '../../codec/index.js';
import type { RpcCodec, RpcRequest } from '../../index.js';
import { isRecord } from '../../support/check-options.js';
import { peekJson } from '../peek-json.js';

// Hyperf has these codes too. All else is an exception to it.
const PROTOCOL_CODES = [-32700, -32600, -32601, -32602];

/** The server's side of Hyperf's JSON-RPC. */
export function providerCodec(): RpcCodec {
  const plain = jsonRpc();
  return {
    ...plain,
    isAlwaysOk: true,
    claims(body, options) {
      // PHP escapes a slash.
      const first: unknown = [peekJson(body, options, /"method"\s*:\s*"\\?\//)].flat()[0];
      return isRecord(first) && typeof first.method === 'string' && first.method.startsWith('/');
    },
    decode(body, options) {
      const message = plain.decode(body, options);
      for (const request of [message].flat()) {
        const context = request.meta?.context;
        request.method = request.method.replace(/^\//, '');
        request.meta = isRecord(context) ? context : {};
        request.isPositional = true;
      }
      return message;
    },
    encodeResult: (result, request) => withContext(plain.encodeResult(result, request), request),
    encodeError(error, request) {
      const reply = plain.encodeError(asException(error), request);
      try {
        return withContext(reply, request);
      } catch {
        // The context may be the very thing that could not be written.
        return withContext(reply, undefined);
      }
    },
  };
}

function asException(error: RpcError): RpcError {
  const { name, code, message, data } = error;
  if (PROTOCOL_CODES.includes(code)) return error;
  return new RpcError(-32000, message, { class: name, code, message, data });
}

function withContext(reply: string, request: RpcRequest | undefined): string {
  const context = stringifyJson(request?.meta ?? {});
  return `${reply.slice(0, -1)},"context":${context === '{}' ? '[]' : context}}`;
}
