import { stringifyJson } from '../protocol/json/stringify-json.js';
import { isLoadError } from '../protocol/not-run.js';
import type { RpcError } from '../protocol/rpc-error.js';
import { ForbiddenError, UnauthorizedError } from '../protocol/standard-errors.js';
import type { RpcProgress } from '../protocol/streams.js';
import { logThrown } from '../server/log.js';
import type { RpcEndpoint } from '../server/seams/endpoint.js';
import type { ReadCall } from '../server/seams/features.js';
import type { RpcHeaders } from '../server/seams/headers.js';
import type { RpcOrigin, RpcReply } from '../server/seams/message.js';
import { isRecord } from '../support/check-options.js';
import { andThen, type MaybeAsync } from '../support/maybe-async.js';
import { Catalog, type Tool } from './catalog.js';
import { McpCodec, type McpRequest } from './codec.js';
import type { McpOptions } from './options.js';
import { Fault, faultOf, isToken, LEGACY, MODERN, RESERVED, type Message } from './wire.js';

/** What to answer. */
export interface Answer {
  status: number;
  body: string | undefined;
  headers?: RpcReply['headers'];
  /** Set if the caller has no credentials, or too weak ones. HTTP has statuses for those. */
  denial?: 401 | 403 | undefined;
}

/** One message, read and not yet answered. */
export interface Turn {
  /** None if it is not valid. */
  readonly message: Message | undefined;
  /** `notify` takes the notifications that go before the answer. Never throws or rejects. */
  answer(notify?: (text: string) => void): MaybeAsync<Answer>;
  cancel(): void;
  /** Those that its call has set so far. */
  headers(): RpcReply['headers'];
}

const ACCEPTED: Answer = { status: 202, body: undefined };
// A list depends on the caller, and methods can be added at any time.
const UNCACHED = { ttlMs: 0, cacheScope: 'private' };

/** What MCP means for an endpoint, on either transport. It keeps nothing between two messages. */
export class Service {
  readonly #catalog: Catalog;
  readonly #modernMembers: string;

  /** Throws on a set-up mistake. */
  constructor(
    where: string,
    private readonly options: McpOptions,
    private readonly endpoint: RpcEndpoint,
  ) {
    this.#catalog = new Catalog(where, options, endpoint);
    const { name, version } = options;
    const _meta = { [`${RESERVED}serverInfo`]: { name, version } };
    this.#modernMembers = `,${membersOf({ resultType: 'complete', _meta })}`;
  }

  /** `headers` are those of HTTP; stdio has none. */
  read(body: Uint8Array, origin: RpcOrigin, headers: RpcHeaders | undefined): Turn {
    const codec = new McpCodec(this.#catalog, this.#modernMembers, headers);
    const call = this.endpoint.features.read(body, origin, codec);
    const { error, message, tool } = call.request as McpRequest;
    const cancel = (): void => call.cancel();
    const setSoFar: Turn['headers'] = () => call.headers();
    if (error || message instanceof Fault) {
      const fault = error ? new Fault(400, error.code, error.message, error.data) : message;
      return {
        message: undefined,
        answer: () => refuse(fault as Fault, undefined),
        cancel,
        headers: setSoFar,
      };
    }
    const answer: Turn['answer'] = (notify) => {
      if (message.id === undefined) return ACCEPTED;
      const fault = faultOf(message, headers);
      if (fault) return refuse(fault, message);
      if (tool) return callTool(call, message, notify);
      return this.#answerItself(message, origin, codec).catch((thrown: unknown) => {
        logThrown(this.endpoint.logger, 'A request of MCP failed', thrown);
        return refuse(new Fault(500, -32603, 'Internal error'), message);
      });
    };
    return { message, answer, cancel, headers: setSoFar };
  }

  async #answerItself(message: Message, origin: RpcOrigin, codec: McpCodec): Promise<Answer> {
    const all = [...this.#catalog.tools.values()];
    const methods = all.map(({ method }) => method);
    const { refusals, headers } = await this.endpoint.features.admit(methods, origin, message.meta);
    const overLimit = refusals.find(isLoadError);
    if (overLimit)
      return {
        ...refuse(new Fault(429, -32600, overLimit.message, overLimit.data), message),
        headers,
      };
    // A stranger may use the open tools. With none, or with a bad token, the client must sign in.
    const mustSignIn =
      refusals.some(isUnauthorized) &&
      (refusals.every(isUnauthorized) || origin.headers?.authorization !== undefined);
    const tools = all.filter((_, index) => !refusals[index]);
    const members = this.#resultOf(message, tools);
    const answer =
      members instanceof Fault
        ? refuse(members, message)
        : { status: 200, body: codec.reply(message, members) };
    return mustSignIn ? { ...answer, headers, denial: 401 } : answer;
  }

  /** The members of a result, as JSON. */
  #resultOf({ method, params, isModern }: Message, tools: readonly Tool[]): string | Fault {
    const { name, version, instructions } = this.options;
    const capabilities = { tools: {} };
    if (method === 'tools/call') return new Fault(200, -32602, 'Unknown tool');
    if (method === 'tools/list') {
      if (params.cursor !== undefined) return new Fault(200, -32602, 'Unknown cursor');
      if (!isModern) return `"tools":[${tools.map(({ legacy }) => legacy).join()}]`;
      return `"tools":[${tools.map(({ modern }) => modern).join()}],${membersOf(UNCACHED)}`;
    }
    if (isModern && method === 'server/discover')
      return membersOf({ supportedVersions: [MODERN], capabilities, instructions, ...UNCACHED });
    if (!isModern && method === 'ping') return '';
    if (!isModern && method === 'initialize') {
      const protocolVersion = LEGACY.find((each) => each === params.protocolVersion) ?? LEGACY[0];
      return membersOf({
        protocolVersion,
        capabilities,
        serverInfo: { name, version },
        instructions,
      });
    }
    return new Fault(isModern ? 404 : 200, -32601, 'Method not found');
  }
}

function callTool(
  call: ReadCall,
  message: Message,
  notify: ((text: string) => void) | undefined,
): MaybeAsync<Answer> {
  if (!isRecord(message.params.arguments ?? {}))
    return refuse(new Fault(200, -32602, '"arguments" must be an object'), message);
  const token = message.meta?.progressToken;
  const onProgress = notify && isToken(token) ? progressWriter(token, notify) : undefined;
  return andThen(call.run(onProgress), ({ body, headers, error, hasStarted }) => ({
    status: 200,
    body,
    headers,
    denial: denialOf(error, hasStarted),
  }));
}

function progressWriter(
  progressToken: unknown,
  notify: (text: string) => void,
): (progress: RpcProgress) => void {
  let last = -Infinity;
  return (report) => {
    // MCP wants it to rise.
    if (!Number.isFinite(report.progress) || report.progress <= last) return;
    last = report.progress;
    const params = { progressToken, ...report };
    notify(stringifyJson({ jsonrpc: '2.0', method: 'notifications/progress', params }));
  };
}

// A client that has signed in calls again, so what a running method throws is for the model to read.
function denialOf(error: RpcError | undefined, hasStarted: boolean): Answer['denial'] {
  if (hasStarted) return undefined;
  if (isUnauthorized(error)) return 401;
  return error?.code === ForbiddenError.code ? 403 : undefined;
}

function isUnauthorized(error: RpcError | undefined): boolean {
  return error?.code === UnauthorizedError.code;
}

function refuse(fault: Fault, message: Message | undefined): Answer {
  return { status: fault.status, body: fault.toReply(message?.id) };
}

function membersOf(object: object): string {
  return stringifyJson(object).slice(1, -1);
}
