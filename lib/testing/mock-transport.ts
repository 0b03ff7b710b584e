import { RpcTransportError } from '../client/errors.js';
import type { RpcClientTransport } from '../client/seams.js';
import type { RpcRequest } from '../protocol/codec.js';
import { jsonRpc } from '../protocol/json-rpc.codec.js';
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
 * server's error, or an `RpcTransportError` to lose the whole message.
 */
export function mockTransport(
  methods: Record<string, (params: never, call: MockCall) => unknown> = {},
): MockTransport {
  const server = jsonRpc({ versions: ['1.0', '2.0'] });
  const calls: MockCall[] = [];

  async function answer(request: RpcRequest, headers: Record<string, string>): Promise<string> {
    const { method, params, id } = request;
    const call = { method, params, headers, isNotification: id === undefined };
    calls.push(call);
    try {
      if (!Object.hasOwn(methods, method))
        throw new MethodNotFoundError(`Method not found: the mock has no "${method}"`);
      return server.encodeResult(await methods[method]?.(params as never, call), request);
    } catch (thrown) {
      if (thrown instanceof RpcTransportError) throw thrown;
      return server.encodeError(
        thrown instanceof RpcError ? thrown : new InternalError({ cause: String(thrown) }),
        request,
      );
    }
  }

  return {
    calls,
    async send({ body, headers, codec, requests }) {
      const received = [
        server.decode(body, { charset: undefined, maxDepth: 1000, maxBatchSize: Infinity }),
      ].flat();
      const replies = await Promise.all(received.map((request) => answer(request, headers)));
      return codec.decodeReplies(
        server.encodeBatch(replies.filter((_, index) => received[index]?.id !== undefined)),
        requests,
      );
    },
  };
}
