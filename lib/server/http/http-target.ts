import type { RpcError } from '../../protocol/rpc-error.js';
import { stringifyJson } from '../../protocol/json/stringify-json.js';
import type { MaybeAsync } from '../../support/maybe-async.js';
import type { Core } from '../core.js';
import { logThrown } from '../log.js';
import { earlierBody } from './earlier-body.js';
import { HttpConnections } from './http-connections.js';
import type { HttpOrigin } from './http-origin.js';
import { writeReply, type HttpReply } from './http-reply.js';
import type { HttpRoute } from './http-routes.js';
import { readBody, type Body } from './read-body.js';
import { UnreadReplies } from './unread-replies.js';

const MAX_DEFERRED_TEXT = 8 * 2 ** 20;

/** What is mounted on a server: it reads a request's body, and sends a reply, whatever they mean. */
export abstract class HttpTarget {
  readonly #unread: UnreadReplies;
  /** The length of the replies that wait on the heap for their turn to be written. */
  #deferredText = 0;

  constructor(readonly core: Core) {
    this.#unread = new UnreadReplies(core.settings.limits);
  }

  /** Whether it answers GET at this path below its own, ahead of the app's catch-all routes. */
  abstract hasPage(subpath: string): boolean;

  /** Refuses a request before it is read as a message. */
  abstract refuse(origin: HttpOrigin, status: number, error: RpcError): MaybeAsync<HttpReply>;

  protected abstract answer(origin: HttpOrigin, body: Body | undefined): MaybeAsync<HttpReply>;

  /** Answers on Node's own response. It reads the body, unless that was done earlier. */
  serve(origin: HttpOrigin, read?: Body): void {
    const answer = (body?: Body): void =>
      this.handle(origin, body, (reply) => writeReply(origin.rawResponse, reply));
    if (origin.raw.method !== 'POST') answer();
    else if (read) answer(read);
    else if (origin.raw.readableEnded) answer(earlierBody(origin.raw, this.core.settings.limits));
    else readBody(origin.raw, origin.raw, this.core.settings.limits.maxBodyBytes, answer);
  }

  /** Answers a request, and hands the reply to `send`. Only a POST has a body. Never throws. */
  handle(origin: HttpOrigin, body: Body | undefined, send: (reply: HttpReply) => void): void {
    const fail = (thrown: unknown): void => {
      logThrown(this.core.logger, 'An HTTP reply could not be sent', thrown);
      origin.rawResponse.destroy();
    };
    const deliver = (reply: HttpReply): void => {
      if (typeof reply.body === 'string') this.#deferredText -= reply.body.length;
      try {
        const { isClosing } = this.core.dispatcher.inFlight;
        if (isClosing) reply.headers.connection = 'close';
        HttpConnections.noteCall(origin.raw.socket, isClosing);
        this.#unread.watch(origin, reply);
        send(reply);
      } catch (thrown) {
        fail(thrown);
      }
    };
    const deliverSoon = (reply: HttpReply): void => {
      if (typeof reply.body === 'string') this.#deferredText += reply.body.length;
      // Writing after all ready sockets have been read is far cheaper than taking turns.
      if (this.#deferredText <= MAX_DEFERRED_TEXT) setImmediate(deliver, reply);
      else deliver(reply);
    };
    try {
      const reply = this.answer(origin, body);
      if (reply instanceof Promise) reply.then(deliverSoon, fail);
      else deliverSoon(reply);
    } catch (thrown) {
      fail(thrown);
    }
  }
}

/** A feature's route, ready to be mounted. */
export class RouteTarget extends HttpTarget {
  constructor(
    core: Core,
    private readonly route: HttpRoute,
  ) {
    super(core);
  }

  hasPage(): boolean {
    return true;
  }

  refuse(_origin: HttpOrigin, status: number, error: RpcError): HttpReply {
    const body = stringifyJson({ jsonrpc: '2.0', error, id: null });
    return { status, headers: { 'content-type': 'application/json; charset=utf-8' }, body };
  }

  protected answer(origin: HttpOrigin, body: Body | undefined): MaybeAsync<HttpReply> {
    return this.route.answer(origin, body);
  }
}
