import { InvalidRequestError, type RpcError, type RpcViolation } from '../../client/index.js';
import { overLimit, stringifyJson } from '../../codec/index.js';
import type { RpcCodec, RpcRequest } from '../../index.js';
import { isRecord } from '../../support/check-options.js';
import { INTROSPECTION } from './introspection.js';
import type { ReadXml } from './read.js';
import { writable, writeArray, writeResponse, writeValue } from './write.js';

interface XmlRequest extends RpcRequest {
  isInBatch: boolean;
  /** Turns the result of the method that runs into that of the one that was called. */
  present?: (result: never) => unknown;
}

/** The server's side of XML-RPC. */
export function serverCodec(read: ReadXml): Omit<RpcCodec<XmlRequest>, 'mediaTypes'> {
  return {
    isAlwaysOk: true,
    decode(body, { charset, maxDepth, maxBatchSize }) {
      const { methodName, params = [] } = read(body, charset, maxDepth);
      if (methodName === undefined)
        throw new InvalidRequestError({ reason: 'expected a <methodCall> with a <methodName>' });
      if (methodName !== 'system.multicall') return toRequest(methodName, params, false);
      const [calls] = params;
      if (!Array.isArray(calls) || params.length > 1)
        throw new InvalidRequestError({ reason: 'system.multicall takes one array of calls' });
      if (calls.length > maxBatchSize) throw overLimit('maxBatchSize', maxBatchSize);
      return calls.map(toEntry);
    },
    encodeResult(result, { isInBatch, present }) {
      const value = writeValue(present ? present(result as never) : result);
      return isInBatch ? writeArray([value]) : writeResponse(value);
    },
    encodeError(error, request) {
      const fault = writeValue({ faultCode: error.code, faultString: writable(explain(error)) });
      return request?.isInBatch ? fault : writeResponse(fault, true);
    },
    encodeBatch: (replies) => writeResponse(writeArray(replies)),
  };
}

function toRequest(method: string, params: unknown[], isInBatch: boolean): XmlRequest {
  const request = { method, params, id: null, isPositional: true, isInBatch };
  return { ...request, ...INTROSPECTION.get(method)?.(params[0]) };
}

function toEntry(entry: unknown): XmlRequest {
  const { methodName, params = [] } = isRecord(entry) ? entry : ({} as Record<string, unknown>);
  const isCall = typeof methodName === 'string' && Array.isArray(params);
  if (isCall && methodName !== 'system.multicall') return toRequest(methodName, params, true);
  const reason = isCall
    ? 'system.multicall may not call itself'
    : 'each call must be a struct with "methodName" and an array "params"';
  return { ...toRequest('', [], true), error: new InvalidRequestError({ reason }) };
}

// A fault has no room for data, so its text carries that.
function explain({ message, data }: RpcError): string {
  if (data === undefined) return message;
  return `${message}: ${detailsOf(data)}`;
}

function detailsOf(data: unknown): string {
  const { violations, reason } = Object(data) as { violations?: RpcViolation[]; reason?: unknown };
  if (Array.isArray(violations))
    return violations
      .map(({ path, message }) => (path ? `${path}: ${message}` : message))
      .join('; ');
  return typeof reason === 'string' ? reason : stringifyJson(data);
}
