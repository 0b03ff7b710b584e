import { InvalidRequestError } from '../../client/index.js';
import { matchingStatus, parseJson, readText, stringifyJson } from '../../codec/index.js';
import type { RpcCodec, RpcRequest } from '../../index.js';
import { isRecord } from '../../support/check-options.js';
import { peekJson } from '../peek-json.js';

interface ResourceRequest extends RpcRequest {
  /** The members that the reply repeats. */
  echo: Record<string, unknown>;
}

const NO_ECHO = { resource: null, method: null, version: null, id: null };

/** The codec of `{ resource, method, version, auth, payload }`. It may stand beside `jsonRpc()`. */
export function resourceEnvelope(): RpcCodec {
  const codec: RpcCodec<ResourceRequest> = {
    mediaTypes: ['application/json'],
    isAlwaysOk: true,
    claims(body, options) {
      const message = peekJson(body, options, /"resource"/);
      return isRecord(message) && 'resource' in message && !('jsonrpc' in message);
    },
    decode(body, { charset, maxDepth }) {
      const message = parseJson(readText(body, charset), maxDepth);
      if (!isRecord(message))
        throw new InvalidRequestError({ reason: 'a request must be an object' });
      return readRequest(message);
    },
    encodeResult: (result, { echo }) =>
      stringifyJson({ ...echo, status: 200, message: 'OK', payload: result ?? null }),
    encodeError(error, request) {
      const status = matchingStatus(error) ?? 200;
      return stringifyJson({
        ...(request?.echo ?? NO_ECHO),
        // 200 means success here, so an application's own error needs another.
        status: status === 200 ? 400 : status,
        message: error.message,
        error: error.code,
        payload: error.data ?? null,
      });
    },
    encodeBatch: (replies) => `[${replies.join()}]`,
  };
  return codec;
}

function readRequest(message: Record<string, unknown>): ResourceRequest {
  const { resource = null, method = null, version: given, id = null, payload, ...meta } = message;
  const version = given ?? 'latest';
  const echo = { resource, method, version, id };
  const refuse = (reason: string): ResourceRequest => ({
    method: '',
    params: undefined,
    id: null,
    echo,
    error: new InvalidRequestError({ reason }),
  });
  // Its own servers keep versions as strings, so callers send both kinds.
  const digits = typeof version === 'number' || typeof version === 'string' ? String(version) : '';
  if (typeof resource !== 'string' || !resource) return refuse('"resource" must be a string');
  if (typeof method !== 'string' || !method) return refuse('"method" must be a string');
  if (!/^(\d+|latest)$/.test(digits)) return refuse('"version" must be an integer or "latest"');
  if (payload !== undefined && typeof payload !== 'object')
    return refuse('"payload" must be an object or an array');
  return {
    method: `${resource}/${method}${version === 'latest' ? '' : `@${digits}`}`,
    params: payload ?? undefined,
    id: ['string', 'number', 'bigint'].includes(typeof id) ? (id as string) : null,
    meta,
    echo,
    isVersioned: true,
    isNamedInPath: true,
  };
}
