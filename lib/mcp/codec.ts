import type { RpcCodec, RpcRequest } from '../protocol/codec.js';
import { parseJson } from '../protocol/json/json.js';
import { stringifyJson } from '../protocol/json/stringify-json.js';
import type { RpcError } from '../protocol/rpc-error.js';
import { InvalidParamsError } from '../protocol/standard-errors.js';
import { readText } from '../protocol/text.js';
import type { RpcHeaders } from '../server/seams/headers.js';
import { isRecord } from '../support/check-options.js';
import type { Catalog, Tool } from './catalog.js';
import { blocksOf } from './content.js';
import { Fault, readMessage, type Message } from './wire.js';

/** A message of MCP. Only the call of a tool names a method, and so can reach one. */
export interface McpRequest extends RpcRequest {
  message: Message | Fault;
  tool: Tool | undefined;
}

/** Reads one message, and writes the outcome of a tool's call. */
export class McpCodec implements RpcCodec<McpRequest> {
  readonly mediaTypes = ['application/json'] as const;

  constructor(
    private readonly catalog: Catalog,
    /** The members that every result of the modern era has, as JSON with a comma before each. */
    private readonly modernMembers: string,
    private readonly headers: RpcHeaders | undefined,
  ) {}

  decode(body: Uint8Array | string, { maxDepth }: { maxDepth: number }): McpRequest {
    const message = readMessage(parseJson(readText(body, undefined), maxDepth), this.headers);
    const isCall = !(message instanceof Fault) && message.method === 'tools/call';
    const tool = isCall ? this.catalog.tools.get(message.params.name as string) : undefined;
    if (!isCall || !tool) return { method: '', params: undefined, id: null, message, tool };
    const given = message.params.arguments ?? {};
    // A model may leave the wrapper out, and then its arguments are judged as they are.
    const isWrapped = tool.wrapper && isRecord(given) && Object.hasOwn(given, tool.wrapper);
    const params = isWrapped ? given[tool.wrapper] : given;
    return { method: tool.method.name, params, id: message.id, meta: message.meta, message, tool };
  }

  encodeResult(result: unknown, { message, tool }: McpRequest): string {
    const { isModern } = message as Message;
    const { shape, wrapsResult } = tool as Tool;
    const blocks = shape ? undefined : blocksOf(result);
    if (blocks) return this.reply(message as Message, `"content":${stringifyJson(blocks)}`);

    const value = shape ? shape(result) : result;
    const json = stringifyJson(value);
    const structured = wrapsResult && !isModern ? `{"result":${json}}` : json;
    // A model reads a string better without its quotes and escapes.
    const content = textContent(typeof value === 'string' ? value : structured);
    const isStructured = shape !== undefined || json.startsWith('{');
    const members = isStructured ? `${content},"structuredContent":${structured}` : content;
    return this.reply(message as Message, members);
  }

  // No code goes out as one: MCP gives ours other meanings, and a model can act on text.
  encodeError(error: RpcError, request: McpRequest | undefined): string {
    return this.reply(request?.message as Message, `${textContent(explain(error))},"isError":true`);
  }

  encodeBatch(): string {
    throw new Error('MCP has no batches.');
  }

  /** The reply whose result has these members, which are JSON. */
  reply({ id, isModern }: Message, members: string): string {
    const result = `{${members}${isModern ? this.modernMembers : ''}}`;
    return `{"jsonrpc":"2.0","id":${stringifyJson(id)},"result":${result}}`;
  }
}

function textContent(text: string): string {
  return `"content":[{"type":"text","text":${JSON.stringify(text)}}]`;
}

function explain({ code, message, data }: RpcError): string {
  const { violations } = Object(data) as { violations?: unknown };
  if (code === InvalidParamsError.code && Array.isArray(violations) && violations.every(isRecord)) {
    const lines = violations.map(
      (each) => `- ${(each.path as string) || 'arguments'}: ${each.message as string}`,
    );
    return ['Invalid arguments:', ...lines].join('\n');
  }
  return data === undefined ? message : `${message}\n${stringifyJson(data)}`;
}
