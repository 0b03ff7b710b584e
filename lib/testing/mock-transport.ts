import { RpcTransportError } from '../client/errors.js';
import type { RpcClientReply } from '../client/seams/codec.js';
import type { RpcClientMessage, RpcClientTransport } from '../client/seams/transport.js';
import type { RpcRequest } from '../protocol/codec.js';
import { jsonRpc } from '../protocol/json-rpc.codec.js';
import { parseJson } from '../protocol/json/json.js';
import { stringifyJson } from '../protocol/json/stringify-json.js';
import { RpcError } from '../protocol/rpc-error.js';
import { InternalError, MethodNotFoundError } from '../protocol/standard-errors.js';

/** A call that a mock transport has received. */
export interface MockCall {
  method: string;
  params: unknown;
  headers: Record<string, string>;
  isNotification: boolean;
}

/** A transport that stands in for a server. */
export interface MockTransport extends RpcClientTransport {
  /** Every call so far, oldest first. */
  readonly calls: MockCall[];
}

/**
 * Answers each method by its function, through JSON. A function throws an `RpcError` for the
 * server's error, or an `RpcTransportError` to lose the whole message. That of a subscription
 * returns its events, as an array or an async iterable.
 */
export function mockTransport(
  methods: Record<string, (params: never, call: MockCall) => unknown> = {},
): MockTransport {
  const server = jsonRpc({ versions: ['1.0', '2.0'] });
  const calls: MockCall[] = [];

  async function answer(
    request: RpcRequest,
    headers: Record<string, string>,
    toResult: (value: unknown) => unknown,
  ): Promise<string> {
    const { method, params, id } = request;
    const call = { method, params, headers, isNotification: id === undefined };
    calls.push(call);
    try {
      if (!Object.hasOwn(methods, method))
        throw new MethodNotFoundError(`Method not found: the mock has no "${method}"`);
      return server.encodeResult(toResult(await methods[method]?.(params as never, call)), request);
    } catch (thrown) {
      if (thrown instanceof RpcTransportError) throw thrown;
      return server.encodeError(
        thrown instanceof RpcError ? thrown : new InternalError({ cause: String(thrown) }),
        request,
      );
    }
  }

  async function send(
    { body, headers, codec, requests }: RpcClientMessage,
    toResult = (value: unknown) => value,
  ): Promise<RpcClientReply[]> {
    const received = [
      server.decode(body, { charset: undefined, maxDepth: 1000, maxBatchSize: Infinity }),
    ].flat();
    const replies = await Promise.all(
      received.map((request) => answer(request, headers, toResult)),
    );
    return codec.decodeReplies(
      server.encodeBatch(replies.filter((_, index) => received[index]?.id !== undefined)),
      requests,
    );
  }

  return {
    calls,
    async *subscribe(request, options) {
      let events!: AsyncIterable<unknown>;
      const keep = (source: unknown): string => ((events = source as typeof events), 'mock');
      await request({ send: (message) => send(message, keep) }, options);
      for await (const event of events) yield parseJson(stringifyJson(event), 1000);
    },
    send: (message) => send(message),
  };
}
