// What makes a message of MCP valid, in each of its two eras.
import type { RpcId } from '../protocol/codec.js';
import { stringifyJson } from '../protocol/json/stringify-json.js';
import type { RpcHeaders } from '../server/seams/headers.js';
import { isRecord } from '../support/check-options.js';

/** The stateless revision. */
export const MODERN = '2026-07-28';
/** The revisions that open with `initialize`, the newest first. */
export const LEGACY = ['2025-11-25', '2025-06-18', '2025-03-26'];

/** Before the names that MCP reserves in `_meta`. */
export const RESERVED = 'io.modelcontextprotocol/';
const VERSION = `${RESERVED}protocolVersion`;
const CAPABILITIES = `${RESERVED}clientCapabilities`;

/** A request, or without an id a notification or a reply. */
export interface Message {
  method: string;
  id: RpcId | undefined;
  params: Record<string, unknown>;
  /** `params._meta`. */
  meta: Record<string, unknown> | undefined;
  isModern: boolean;
}

/** A JSON-RPC error, with the HTTP status that it goes with. */
export class Fault {
  constructor(
    readonly status: number,
    readonly code: number,
    readonly message: string,
    readonly data?: unknown,
  ) {}

  toReply(id: RpcId | undefined): string {
    const { code, message, data } = this;
    return stringifyJson({ jsonrpc: '2.0', id: id ?? null, error: { code, message, data } });
  }
}

/** Reads a parsed body. `headers` are those of HTTP; stdio has none. */
export function readMessage(body: unknown, headers: RpcHeaders | undefined): Message | Fault {
  if (!isRecord(body)) return invalid('a message must be one object; batches are not served');
  const { jsonrpc, method, id, params = {} } = body;
  if (jsonrpc !== '2.0') return invalid('"jsonrpc" must be "2.0"');
  if (method === undefined && ('result' in body || 'error' in body))
    return { method: '', id: undefined, params: {}, meta: undefined, isModern: false };
  if (typeof method !== 'string') return invalid('"method" must be a string');
  if (id !== undefined && !isToken(id)) return invalid('"id" must be a string or an integer');
  if (!isRecord(params)) return invalid('"params" must be an object');
  const meta = isRecord(params._meta) ? params._meta : undefined;
  const isModern = meta?.[VERSION] !== undefined || headers?.['mcp-protocol-version'] === MODERN;
  return { method, id, params, meta, isModern };
}

/** Whether a value can be an id or a progress token. */
export function isToken(value: unknown): value is string | number | bigint {
  return typeof value === 'string' || typeof value === 'bigint' || Number.isInteger(value);
}

/** What is wrong with a request's version or headers, if anything. */
export function faultOf(message: Message, headers: RpcHeaders | undefined): Fault | undefined {
  const declared = headers?.['mcp-protocol-version'];
  if (!message.isModern) {
    const isServed = declared === undefined || LEGACY.includes(declared as string);
    return isServed || message.method === 'initialize' ? undefined : unsupported(declared, LEGACY);
  }
  const { method, params, meta = {} } = message;
  const version = meta[VERSION];
  if (typeof version !== 'string' || !isRecord(meta[CAPABILITIES]))
    return new Fault(400, -32602, `"_meta" must have "${VERSION}" and "${CAPABILITIES}"`);
  if (headers && declared !== version) return mismatch('MCP-Protocol-Version');
  if (version !== MODERN) return unsupported(version, [MODERN]);
  if (!headers) return undefined;
  if (headers['mcp-method'] !== method) return mismatch('Mcp-Method');
  const isNamed = method !== 'tools/call' || decoded(headers['mcp-name']) === params.name;
  return isNamed ? undefined : mismatch('Mcp-Name');
}

function decoded(header: unknown): unknown {
  if (typeof header !== 'string' || !header.startsWith('=?base64?')) return header;
  const base64 = /^=\?base64\?((?:[\w+/]{4})*(?:[\w+/]{2}==|[\w+/]{3}=)?)\?=$/.exec(header)?.[1];
  return base64 === undefined ? header : Buffer.from(base64, 'base64').toString();
}

function invalid(reason: string): Fault {
  return new Fault(400, -32600, `Invalid Request: ${reason}`);
}

function mismatch(header: string): Fault {
  return new Fault(400, -32020, `The header ${header} is missing, or differs from the body`);
}

function unsupported(requested: unknown, supported: string[]): Fault {
  const data = { supported, requested };
  return new Fault(400, -32022, 'Unsupported protocol version', data);
}
