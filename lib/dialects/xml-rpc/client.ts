import {
  RpcProtocolError,
  type RpcClientCodec,
  type RpcClientReply,
  type RpcClientRequest,
} from '../../client/index.js';
import { markStarted, reviveError } from '../../codec/index.js';
import { byPosition } from '../by-position.js';
import type { ReadXml } from './read.js';
import { writeArray, writeCall, writeValue } from './write.js';

const MAX_DEPTH = 1000;

/** The client's side of XML-RPC. Its replies have no ids, so they are matched by position. */
export function clientCodec(read: ReadXml): Omit<RpcClientCodec, 'mediaTypes'> {
  const batched = new WeakSet<RpcClientRequest>();
  return {
    encodeRequest(request, isInBatch) {
      const { method, params: given } = request;
      const params = byPosition(given);
      if (!isInBatch) return writeCall(method, params.map(writeValue));
      batched.add(request);
      return writeValue({ methodName: method, params });
    },
    joinRequests: (requests) => writeCall('system.multicall', [writeArray(requests)]),
    decodeReplies(body, requests, charset) {
      const [first] = requests;
      if (!first) throw new Error('XML-RPC has no ids, so it cannot share a connection');
      const { root, params = [], fault } = read(body, charset, MAX_DEPTH);
      if (root !== 'methodResponse') throw new Error('expected a <methodResponse>');
      if (fault !== undefined) return requests.map(({ id }) => ({ id, error: errorOf(fault) }));
      const [result = null] = params;
      if (!batched.has(first)) return [{ id: first.id, result }];
      if (!Array.isArray(result) || result.length !== requests.length)
        throw new Error(`expected ${requests.length} results of system.multicall`);
      return requests.flatMap(({ id }, index): RpcClientReply[] => {
        const entry: unknown = result[index];
        if (id === undefined) return [];
        return [Array.isArray(entry) ? { id, result: entry[0] } : { id, error: errorOf(entry) }];
      });
    },
  };
}

function errorOf(fault: unknown): Error {
  const { faultCode, faultString } = Object(fault) as Record<string, unknown>;
  if (typeof faultString !== 'string')
    return new RpcProtocolError('The fault has no faultString', { cause: fault });
  // Some servers send a word as the code.
  if (!Number.isSafeInteger(faultCode)) return reviveError(-32000, faultString, fault);
  // A fault has no data to say whether the call had started, so it must not count as safe to repeat.
  return markStarted(reviveError(faultCode as number, faultString));
}
