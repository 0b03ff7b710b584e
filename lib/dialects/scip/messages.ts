import {
  InvalidParamsError,
  InvalidRequestError,
  MethodNotFoundError,
  type RpcError,
  type RpcId,
} from '../../client/index.js';
import { parseJson, readText } from '../../codec/index.js';
import { isRecord } from '../../support/check-options.js';
import { joinPath } from '../../support/join-path.js';
import { ERROR, PARAMS, QUERY_RESULT, type Issue, type Shape } from './shapes.js';
import type * as Scip from './types.js';

type Request<Method> = Extract<Scip.ScipRequest, { method: Method }>;

const MAX_DEPTH = 128;
const jsonrpc = '2.0';

/** Reads any SCIP message, as text, bytes or an object, into its long names. Throws an `RpcError`. */
export function parse<Result = Scip.ScipResult>(
  data: unknown,
): Scip.ScipRequest | Scip.ScipResponse<Result> {
  const isRaw = typeof data === 'string' || ArrayBuffer.isView(data);
  const message = isRaw ? parseJson(readText(data as Uint8Array), MAX_DEPTH) : data;
  if (!isRecord(message) || message.jsonrpc !== jsonrpc)
    throw invalid('a message must be an object with "jsonrpc": "2.0"');
  const { method, params = {}, result, error } = message;
  // The Java gateway uses the second name.
  if (method === 'ReceiveCallback' || method === 'ReceiveResponse')
    return { jsonrpc, method: 'ReceiveCallback', params: read(PARAMS.ReceiveCallback, params) };
  const id = message.id as RpcId;
  if (id !== null && !['string', 'number', 'bigint'].includes(typeof id))
    throw invalid('"id" must be a string, a number or null');
  if (method !== undefined) {
    if (typeof method !== 'string' || !Object.hasOwn(PARAMS, method))
      throw new MethodNotFoundError({
        reason: 'the methods are Invoke, Subscribe, Unsubscribe and Query',
      });
    return request(method as Scip.ScipRequest['method'], id, params);
  }
  // Java peers write null for what they leave out.
  if (error !== undefined && error !== null) return { jsonrpc, id, error: read(ERROR, error) };
  if (result === undefined) throw invalid('a message needs "method", "result" or "error"');
  return { jsonrpc, id, result: readResult(result) as Result };
}

/** Reads an `Invoke`, `Subscribe`, `Unsubscribe` or `Query`, and throws on anything else. */
export function parseRequest(data: unknown): Scip.ScipRequest {
  const message = parse(data);
  if (!isRequest(message)) throw invalid('expected a request, got a response');
  return message;
}

/** Reads a result, an error or a callback, and throws on anything else. */
export function parseResponse<Result = Scip.ScipResult>(data: unknown): Scip.ScipResponse<Result> {
  const message = parse<Result>(data);
  if (isRequest(message)) throw invalid('expected a response, got a request');
  return message;
}

/** Builds an `Invoke`. Like every builder, it throws on params that are not valid. */
export function invoke(id: RpcId, params: Scip.ScipInvocation): Request<'Invoke'> {
  return request('Invoke', id, params);
}

/** Builds a `Subscribe`. */
export function subscribe(id: RpcId, params: Scip.ScipSubscription): Request<'Subscribe'> {
  return request('Subscribe', id, params);
}

/** Builds an `Unsubscribe`; without params, of everything. */
export function unsubscribe(
  id: RpcId,
  params: Scip.ScipUnsubscription = {},
): Request<'Unsubscribe'> {
  return request('Unsubscribe', id, params);
}

/** Builds a `Query`. */
export function query(id: RpcId, params: Scip.ScipQuery): Request<'Query'> {
  return request('Query', id, params);
}

/** Builds a `ReceiveCallback`. */
export function callback(params: Scip.ScipCallback): Scip.ScipResponse {
  return { jsonrpc, method: 'ReceiveCallback', params: read(PARAMS.ReceiveCallback, params) };
}

/** Builds a reply with any result; without one, `"OK"`. */
export function success(id: RpcId): Scip.ScipResponse;
export function success<Result>(id: RpcId, result: Result): Scip.ScipResponse<Result>;
export function success(id: RpcId, result: unknown = 'OK'): Scip.ScipResponse<unknown> {
  return { jsonrpc, id, result };
}

/** Builds the reply to a `Query`. */
export function queryResult(id: RpcId, occurrences: Scip.ScipOccurrence[]): Scip.ScipResponse {
  return { jsonrpc, id, result: read(QUERY_RESULT, { occurrences }) };
}

/** Builds an error reply. */
export function failure(id: RpcId, error: RpcError): Scip.ScipResponse {
  return { jsonrpc, id, error: error.toJSON() };
}

function request<Method extends Scip.ScipRequest['method']>(
  method: Method,
  id: RpcId,
  params: unknown,
): Request<Method> {
  return { jsonrpc, id, method, params: read<object>(PARAMS[method], params) } as Request<Method>;
}

function isRequest(
  message: Scip.ScipRequest | Scip.ScipResponse<unknown>,
): message is Scip.ScipRequest {
  return 'method' in message && message.method !== 'ReceiveCallback';
}

/** The result of a `Query` gets its long names. Any other stays as it came. */
function readResult(result: unknown): unknown {
  const issues: Issue[] = [];
  // toolscip sends the bare list.
  const given = Array.isArray(result) ? { occurrences: result } : result;
  const value = QUERY_RESULT.read(given, [], issues);
  return issues.length === 0 ? value : result;
}

function read<T>(shape: Shape, given: unknown): T {
  const issues: Issue[] = [];
  const value = shape.read(given, [], issues);
  const [first] = issues;
  if (!first) return value as T;
  const violations = issues.map(({ path, code, message }) => ({
    path: joinPath('', path),
    rule: code,
    message,
  }));
  throw new InvalidParamsError(`Invalid params: ${first.message}`, { violations });
}

function invalid(reason: string): RpcError {
  return new InvalidRequestError(`Invalid Request: ${reason}`, { reason });
}
