import type { RpcCodec, RpcRequest } from '../../protocol/codec.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { InvalidRequestError, overLimit, ParseError } from '../../protocol/standard-errors.js';
import { Call, type CallConnection, type Route } from '../dispatch/call.js';
import { Exchange, turnedAwayFor } from '../dispatch/exchange.js';
import { heapRoom } from './heap-room.js';
import { logThrown } from '../log.js';
import { codecChooser, formatOf, type Format } from './media-type.js';
import { bareName, nameKey } from './names.js';
import { ParsedSize } from './parsed-size.js';
import type { Router } from './router.js';
import type { RpcLogger } from '../seams/logger.js';
import type { RpcOrigin } from '../seams/message.js';
import type { Settings } from '../settings/settings.js';
import { unwrapSoleArgument } from './sole-argument.js';
import { SUBSCRIPTION_STYLES } from './subscription-styles.js';

/** Turns messages into calls, each with its route. None has started yet. */
export class Reader {
  /** How a message is read when it declares no known media type. */
  readonly defaultFormat: Format;
  readonly #chooseCodec: ReturnType<typeof codecChooser>;

  constructor(
    private readonly settings: Settings,
    private readonly router: Router<Route>,
    private readonly logger: RpcLogger,
  ) {
    this.defaultFormat = { codec: settings.codecs[0] as RpcCodec, charset: undefined };
    this.#chooseCodec = codecChooser(settings.codecs);
  }

  /** Never throws: a message that cannot be read becomes a refusal. */
  read(
    body: Uint8Array | string,
    origin: RpcOrigin,
    { codec, charset } = this.#formatOf(origin),
    connection?: CallConnection,
  ): Exchange {
    const { maxBodyBytes, maxBatchSize, maxDepth } = this.settings.limits;
    try {
      const size = typeof body === 'string' ? Buffer.byteLength(body) : body.length;
      if (size > maxBodyBytes) throw overLimit('maxBodyBytes', maxBodyBytes);
      const options = { charset, maxDepth, maxBatchSize };
      const parsed = new ParsedSize(maxBodyBytes);
      // A feature's own codec has no rivals.
      if (this.#chooseCodec && this.settings.codecs.includes(codec))
        codec = this.#chooseCodec(codec, body, options, parsed);
      const message = parsed.during(() => codec.decode(body, options));
      const { namespace } = origin;
      if (namespace)
        for (const request of [message].flat()) request.method = this.#qualify(namespace, request);
      const exchange = new Exchange(origin, codec);
      exchange.connection = connection;
      if (Array.isArray(message)) {
        if (message.length === 0) throw new InvalidRequestError({ reason: 'the batch is empty' });
        if (message.length > maxBatchSize) throw overLimit('maxBatchSize', maxBatchSize);
        exchange.isBatch = true;
        exchange.calls = message.map((request) => this.#createCall(request, exchange));
      } else {
        exchange.calls = [this.#createCall(message, exchange)];
      }
      if (parsed.bytes > 0) heapRoom.admit(exchange, parsed.bytes);
      return exchange;
    } catch (thrown) {
      if (thrown instanceof RpcError) return this.refusal(thrown, origin, codec);
      logThrown(this.logger, 'The codec failed', thrown);
      return this.refusal(new ParseError({ reason: 'the message cannot be read' }), origin, codec);
    }
  }

  /** One call that comes as values, and whose outcome is not encoded. */
  direct(method: string, params: unknown, origin: RpcOrigin): { exchange: Exchange; call: Call } {
    const exchange = this.unread([{ method, params, id: null }], origin);
    return { exchange, call: exchange.calls[0] as Call };
  }

  /** A message whose requests come as values. */
  unread(requests: readonly RpcRequest[], origin: RpcOrigin): Exchange {
    const exchange = new Exchange(origin, this.defaultFormat.codec, false);
    exchange.calls = requests.map((request) => this.#createCall(request, exchange));
    return exchange;
  }

  /** Those calls of a message that were turned away, as new. */
  again({ origin, codec, isBatch, calls }: Exchange): Exchange {
    const exchange = new Exchange(origin, codec);
    exchange.isBatch = isBatch;
    exchange.calls = calls
      .filter(turnedAwayFor)
      .map(({ request }) => this.#createCall(request, exchange));
    return exchange;
  }

  /** A message that is refused as a whole. Dispatching it tells the hooks and `mapError`. */
  refusal(error: RpcError, origin: RpcOrigin, codec = this.defaultFormat.codec): Exchange {
    const exchange = new Exchange(origin, codec);
    exchange.isRefused = true;
    exchange.calls = [
      this.#createCall({ method: '', params: undefined, id: null, error }, exchange),
    ];
    return exchange;
  }

  #createCall(request: RpcRequest, exchange: Exchange): Call {
    if (request.error) return new Call(request, undefined, exchange, this.settings.name);
    const route = this.#find(request.method, request);
    if (!route) return this.#unroutedCall(request, exchange);
    const call = new Call(request, route, exchange, this.settings.name);
    if (request.isPositional) call.params = unwrapSoleArgument(call.params, route.info);
    return call;
  }

  /** A name of no method may still open a subscription, or be the connection's own. */
  #unroutedCall(request: RpcRequest, exchange: Exchange): Call {
    const { name, subscriptionStyle } = this.settings;
    const opening = SUBSCRIPTION_STYLES[subscriptionStyle].openingOf(request);
    const route = opening && this.router.find(opening.method);
    if (opening && route?.info.isSubscription) {
      const call = new Call(request, route, exchange, name);
      call.params = unwrapSoleArgument(opening.params, route.info);
      call.events = opening.events;
      return call;
    }
    const call = new Call(request, undefined, exchange, name);
    call.control = exchange.connection?.controlFor(request);
    return call;
  }

  #find(name: string, { isVersioned }: RpcRequest): Route | undefined {
    return isVersioned ? this.router.findVersioned(name) : this.router.find(name);
  }

  #qualify(namespace: string, request: RpcRequest): string {
    const { method } = request;
    const joined = `${namespace}/${method}`;
    if (request.isNamedInPath && !this.#find(joined, request)) {
      const { separator } = this.settings;
      const name = nameKey(bareName(method), separator);
      if (`/${nameKey(namespace, separator)}`.endsWith(`/${name}`))
        return namespace.slice(0, -name.length) + method;
    }
    // At a method's own path, as the OpenAPI document has it, the request may repeat the name.
    return method === '' || (method === namespace && !this.router.find(joined))
      ? namespace
      : joined;
  }

  #formatOf({ headers }: RpcOrigin): Format {
    const type = headers?.['content-type'];
    return (typeof type === 'string' && formatOf(type, this.settings.codecs)) || this.defaultFormat;
  }
}
