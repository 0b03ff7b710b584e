import { EVENT_STREAM_HEADERS, EventStream } from '../server/http/event-stream.js';
import type { HttpOrigin } from '../server/http/http-origin.js';
import type { HttpReply } from '../server/http/http-reply.js';
import { TOO_LARGE, type Body } from '../server/http/read-body.js';
import { parseContentType } from '../server/reading/media-type.js';
import type { RpcEndpoint } from '../server/seams/endpoint.js';
import type { RpcTransport } from '../server/seams/transport.js';
import { tidyPath } from '../server/settings/settings.js';
import { isThenable, type MaybeAsync } from '../support/maybe-async.js';
import { canonical } from '../transports/origins.js';
import { challengeFor, metadataRoute } from './oauth.js';
import { checkServerOptions, type McpServerOptions } from './options.js';
import { Service, type Answer, type Turn } from './service.js';
import { toolNamer } from './tool-names.js';
import { Fault } from './wire.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const LOOPBACK = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/;
// Progress is dropped for a caller that has this much left to read.
const MAX_UNREAD_BYTES = 128 * 1024;

/**
 * Serves methods as MCP tools over Streamable HTTP, on the app's own server and without sessions.
 *
 * @example
 * JsonRpcModule.forRoot({
 *   transports: [mcpServer({ name: 'shop', version: '1.0.0', tools: ['orders/*'] })],
 * });
 */
export function mcpServer(options: McpServerOptions): RpcTransport {
  checkServerOptions(options);
  const { path = '/mcp', protectedResource } = options;
  const routes = new WeakMap<RpcEndpoint, McpRoute>();
  return {
    toolNames: toolNamer(options),
    setup(endpoint) {
      endpoint.features.addRoute({
        path: tidyPath(path),
        answer: (origin, body) =>
          routes.get(endpoint)?.answer(origin, body) ?? refusal(503, 'The app is starting'),
      });
      if (protectedResource) endpoint.features.addRoute(metadataRoute(protectedResource));
    },
    // Not in `setup`: providers may add methods until now.
    start(endpoint) {
      if (!endpoint.appServer)
        throw new Error("mcpServer() needs the app's HTTP server. Without one, use mcpStdio().");
      routes.set(endpoint, new McpRoute(options, endpoint));
    },
    stop: () => undefined,
  };
}

class McpRoute {
  readonly #service: Service;
  readonly #origins: Set<string>;

  constructor(
    private readonly options: McpServerOptions,
    private readonly endpoint: RpcEndpoint,
  ) {
    this.#service = new Service('mcpServer()', options, endpoint);
    this.#origins = new Set(options.origins?.map(canonical));
  }

  answer(origin: HttpOrigin, body: Body | undefined): MaybeAsync<HttpReply> {
    const { headers } = origin;
    if (!this.#allows(headers.origin)) return refusal(403, 'The Origin is not in "origins"');
    if (body === undefined) return refusal(405, 'Messages are sent with POST', { allow: 'POST' });
    if (!isPlainJson(origin)) return refusal(415, 'The body must be uncompressed application/json');
    if (body === TOO_LARGE)
      return refusal(413, `Past the limit maxBodyBytes (${this.endpoint.limits.maxBodyBytes})`);
    if (!Buffer.isBuffer(body)) return refusal(400, body.message);

    origin.transport = 'mcp';
    const turn = this.#service.read(body, origin, headers);
    const wantsProgress = turn.message?.meta?.progressToken !== undefined;
    if (wantsProgress && headers.accept?.includes('text/event-stream'))
      return this.#withProgress(turn, origin);
    const answer = turn.answer();
    if (!isThenable(answer)) return this.#reply(answer, turn, origin);
    return answer.then((arrived) => this.#reply(arrived, turn, origin));
  }

  // The Host is not compared: after DNS rebinding, a foreign page's name is in both headers.
  #allows(origin: unknown): boolean {
    if (origin === undefined) return true;
    const page = canonical(origin as string);
    return LOOPBACK.test(page) || this.#origins.has(page);
  }

  /** The reply becomes a stream at the first progress, by when the guards have had their say. */
  #withProgress(turn: Turn, origin: HttpOrigin): Promise<HttpReply> {
    return new Promise((resolve, reject) => {
      let stream: EventStream | undefined;
      const notify = (text: string): void => {
        if (!stream) {
          stream = new EventStream();
          resolve({
            status: 200,
            headers: { ...turn.headers(), ...EVENT_STREAM_HEADERS },
            body: stream.body,
            rest: stream.rest,
          });
        }
        if (stream.bufferedBytes() < MAX_UNREAD_BYTES) stream.send(text);
      };
      const finish = (answer: Answer): void => {
        if (!stream) return resolve(this.#reply(answer, turn, origin));
        stream.send(answer.body as string);
        stream.close();
      };
      Promise.resolve(turn.answer(notify)).then(finish).catch(reject);
    });
  }

  #reply(answer: Answer, { message }: Turn, origin: HttpOrigin): HttpReply {
    const { status, body, denial } = answer;
    const { protectedResource } = this.options;
    const headers = { ...answer.headers };
    if (body !== undefined) headers['content-type'] = JSON_TYPE;
    // Without OAuth no client can get more rights, so the model is told in the result.
    if (!denial || (denial === 403 && !protectedResource)) return { status, headers, body };

    if (protectedResource) {
      const hasToken = origin.headers.authorization !== undefined;
      headers['www-authenticate'] = challengeFor(protectedResource, denial, hasToken);
    }
    const fault = new Fault(denial, -32600, denial === 401 ? 'Unauthorized' : 'Forbidden');
    return { status: denial, headers, body: fault.toReply(message?.id) };
  }
}

function isPlainJson({ headers }: HttpOrigin): boolean {
  const header = (headers['content-type'] as string | undefined) ?? '';
  if ((headers['content-encoding'] ?? 'identity') !== 'identity') return false;
  if (header === 'application/json') return true;
  const { type, charset = 'utf-8' } = parseContentType(header);
  return type === 'application/json' && charset === 'utf-8';
}

function refusal(status: number, message: string, headers?: HttpReply['headers']): HttpReply {
  const body = new Fault(status, -32600, message).toReply(undefined);
  return { status, headers: { ...headers, 'content-type': JSON_TYPE }, body };
}
