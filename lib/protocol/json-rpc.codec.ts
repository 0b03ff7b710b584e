import type { RpcCodec, RpcRequest } from './codec.js';
import { idLiterals } from './json/exact-json.js';
import { parseJson } from './json/json.js';
import { stringifyJson } from './json/stringify-json.js';
import { readError } from './rpc-error.js';
import { InvalidRequestError, overLimit } from './standard-errors.js';
import { readText } from './text.js';

/** A version of JSON-RPC. */
export type JsonRpcVersion = '1.0' | '1.1' | '2.0';

/** Options of `jsonRpc()`. */
export interface JsonRpcCodecOptions {
  /** The versions to accept; each request is answered in its own. Default: `['2.0']`. */
  versions?: readonly JsonRpcVersion[];
  /** Whether a bigint in a reply is written as bare digits or as a string. Default: `'number'`. */
  bigint?: 'number' | 'string';
}

interface JsonRequest extends RpcRequest {
  version: JsonRpcVersion;
  /** The id as it is written back. */
  idText: string;
}

type Envelope = Record<string, unknown>;

const VERSIONS: readonly JsonRpcVersion[] = ['2.0', '1.1', '1.0'];

/** The JSON-RPC codec. Without `codecs` in the options, an endpoint has `jsonRpc()` alone. */
export function jsonRpc(options: JsonRpcCodecOptions = {}): RpcCodec {
  const { versions = ['2.0'], bigint = 'number', ...unknown } = options;
  const newest = Array.isArray(versions)
    ? VERSIONS.find((version) => versions.includes(version))
    : undefined;
  if (!newest || versions.some((version) => !VERSIONS.includes(version))) {
    throw new Error(
      `jsonRpc(): the option "versions" must list some of ${VERSIONS.join(', ')}, as strings.`,
    );
  }
  if (!['number', 'string'].includes(bigint)) {
    throw new Error(`jsonRpc(): the option "bigint" must be 'number' or 'string'.`);
  }
  for (const name in unknown) {
    throw new Error(`jsonRpc(): unknown option "${name}". The options are: versions, bigint.`);
  }
  const read = (entry: unknown): JsonRequest => readRequest(entry, versions, newest);

  const codec: RpcCodec<JsonRequest> = {
    mediaTypes: ['application/json', 'application/json-rpc', 'application/jsonrequest'],
    decode(body, { charset, maxDepth, maxBatchSize }) {
      const text = readText(body, charset);
      if (text[0] !== '{' && text.trim() === '')
        throw new InvalidRequestError({ reason: 'the body is empty' });
      const message = parseJson(text, maxDepth);
      if (!Array.isArray(message)) return read(message);
      if (message.length > maxBatchSize) throw overLimit('maxBatchSize', maxBatchSize);
      return message.map(read);
    },
    encodeResult(result, { version, idText }) {
      const text = stringifyJson(result, bigint);
      if (version === '2.0') return `{"jsonrpc":"2.0","result":${text},"id":${idText}}`;
      if (version === '1.1') return `{"version":"1.1","result":${text},"id":${idText}}`;
      return `{"result":${text},"error":null,"id":${idText}}`;
    },
    encodeError({ code, message, data }, request) {
      const { version, idText } = request ?? { version: newest, idText: 'null' };
      const name = version === '1.1' ? 'JSONRPCError' : undefined;
      const head =
        version === '2.0' ? '"jsonrpc":"2.0"' : name ? '"version":"1.1"' : '"result":null';
      return `{${head},"error":${stringifyJson({ name, code, message, data }, bigint)},"id":${idText}}`;
    },
    encodeCall: (method, params, id) =>
      stringifyJson({ jsonrpc: '2.0', method, params, id }, bigint),
    encodeBatch: (replies) => `[${replies.join(',')}]`,
  };
  return codec;
}

function readRequest(
  entry: unknown,
  versions: readonly JsonRpcVersion[],
  newest: JsonRpcVersion,
): JsonRequest {
  const request: JsonRequest = {
    method: '',
    params: undefined,
    id: null,
    meta: undefined,
    error: undefined,
    answer: undefined,
    version: newest,
    idText: 'null',
  };
  const reason =
    typeof entry === 'object' && entry !== null && !Array.isArray(entry)
      ? fill(request, entry as Envelope, versions)
      : 'a request must be an object';
  if (reason) {
    request.error = new InvalidRequestError({ reason });
    request.id ??= null;
  }
  return request;
}

/** Copies an envelope into the request, and returns what is wrong with it. */
function fill(
  request: JsonRequest,
  entry: Envelope,
  versions: readonly JsonRpcVersion[],
): string | undefined {
  const { jsonrpc, method, params, id } = entry;
  const version = (
    jsonrpc === undefined ? (entry.version === '1.1' ? '1.1' : '1.0') : jsonrpc
  ) as JsonRpcVersion;
  const isAccepted = versions.includes(version);
  if (isAccepted) request.version = version;

  if (typeof id === 'number' || typeof id === 'string' || typeof id === 'bigint') {
    request.id = id;
    request.idText =
      typeof id === 'string'
        ? JSON.stringify(id)
        : (typeof id === 'number' && idLiterals.get(entry)) || stringifyJson(id);
  } else if (id === undefined || id === null) {
    if (request.version === (id === null ? '1.0' : '2.0')) request.id = undefined;
  } else if (request.version === '2.0') {
    return '"id" must be a string, a number or null';
  } else {
    // 1.x allows an id of any type.
    request.id = request.idText = stringifyJson(id);
  }

  if (method === undefined && ('result' in entry || 'error' in entry)) {
    request.answer = {
      result: entry.result,
      error: entry.error ? readError(entry.error) : undefined,
    };
  }
  if (!isAccepted) {
    const cause =
      jsonrpc === undefined ? '"jsonrpc" is missing' : '"jsonrpc" names no accepted version';
    return `${cause}; this server speaks JSON-RPC ${versions.map((each) => `"${each}"`).join(', ')}`;
  }
  if (typeof method !== 'string') return '"method" must be a string';
  request.method = method;
  if (params !== undefined && typeof params !== 'object')
    return '"params" must be an array or an object';
  request.params = params ?? undefined;

  for (const key in entry) {
    if (key === 'jsonrpc' || key === 'method' || key === 'params' || key === 'id') continue;
    if (key !== '__proto__' && !(key === 'version' && version === '1.1'))
      (request.meta ??= {})[key] = entry[key];
  }
  return undefined;
}
