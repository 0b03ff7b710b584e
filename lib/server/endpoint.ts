import type { IncomingMessage, ServerResponse } from 'node:http';
import type { RpcCodec, RpcRequest } from '../protocol/codec.js';
import type { RpcMethodInfo } from '../protocol/method.js';
import { RpcError } from '../protocol/rpc-error.js';
import {
  InvalidRequestError,
  overLimit,
  ParseError,
  TooManyRequestsError,
} from '../protocol/standard-errors.js';
import { isThenable, type MaybeAsync } from '../support/maybe-async.js';
import { Call, type Route } from './call.js';
import { Connection } from './connection/connection.js';
import type { RpcConnection, RpcLink } from './connection/peer.js';
import { Dispatcher } from './dispatcher.js';
import { Exchange, turnedAwayFor } from './exchange.js';
import { Failures, type Translate } from './failures.js';
import { heapRoom } from './heap-room.js';
import { HttpHandler } from './http/http-handler.js';
import { HttpOrigin } from './http/http-origin.js';
import { shuttingDown } from './in-flight.js';
import { logThrown } from './log.js';
import { codecChooser, formatOf, type Format } from './media-type.js';
import { bareName, covers, nameKey } from './names.js';
import { LARGE_MESSAGE, ParsedSize } from './parsed-size.js';
import { Router } from './router.js';
import type {
  RpcAppServer,
  RpcEndpoint,
  RpcHooks,
  RpcLogger,
  RpcOrigin,
  RpcReply,
} from './seams.js';
import type { Settings } from './settings.js';
import { unwrapSoleArgument } from './sole-argument.js';

/** A set of methods with its options: where a message comes in and its reply goes out. */
export class Endpoint implements RpcEndpoint {
  readonly name: string;
  readonly path: string | false;
  appServer: RpcAppServer | undefined = undefined;
  readonly connections = new Set<Connection>();
  readonly http: HttpHandler;
  readonly limits: Settings['limits'];
  readonly router: Router<Route>;
  readonly failures: Failures;
  readonly dispatcher: Dispatcher;
  /** How a message is read when it declares no known media type. */
  readonly defaultFormat: Format;
  readonly #chooseCodec: ReturnType<typeof codecChooser>;

  constructor(
    readonly settings: Settings,
    readonly logger: RpcLogger,
    translate: Translate,
  ) {
    this.name = settings.name;
    this.path = settings.path;
    this.limits = settings.limits;
    this.http = new HttpHandler(this);
    this.router = new Router(settings.separator);
    this.failures = new Failures(settings, logger, translate);
    this.dispatcher = new Dispatcher(settings, this.failures, this);
    this.defaultFormat = { codec: settings.codecs[0] as RpcCodec, charset: undefined };
    this.#chooseCodec = codecChooser(settings.codecs);
  }

  methods(withBuiltIns?: boolean): RpcMethodInfo[] {
    return this.router.methods(withBuiltIns);
  }

  /** Adds a method under `rpc.`. It passes the middleware, and none of the app's enhancers. */
  addBuiltIn(name: string, run: (params: unknown) => unknown): void {
    const info = {
      name,
      aliases: [],
      isSubscription: false,
      source: name,
      params: [],
      openParams: undefined,
      options: {},
    };
    this.router.add({ info, invoke: ({ params }) => run(params) }, true);
  }

  covers(pattern: string, method: Pick<RpcMethodInfo, 'name' | 'aliases'>): boolean {
    const { separator } = this.settings;
    // It tells piece by piece what `rpc.discover` tells at once, so a rule for that holds for it too.
    const aliases = method.name === 'rpc.describe' ? ['rpc.discover'] : method.aliases;
    return covers(pattern, { name: method.name, aliases }, separator);
  }

  receive(body: Uint8Array | string, origin: RpcOrigin, format?: Format): MaybeAsync<Exchange> {
    const receive = (): MaybeAsync<Exchange> =>
      this.dispatcher.dispatch(this.read(body, origin, format));
    if (body.length < LARGE_MESSAGE) return receive();
    return heapRoom.inTurn(receive, this.limits.timeoutMs);
  }

  retry(reply: RpcReply): MaybeAsync<Exchange> {
    const { origin, codec, isBatch, calls } = reply as Exchange;
    const exchange = new Exchange(origin, codec);
    exchange.isBatch = isBatch;
    exchange.calls = calls
      .filter(turnedAwayFor)
      .map(({ request }) => this.#createCall(request, exchange));
    return this.dispatcher.dispatch(exchange);
  }

  refuse(body: Uint8Array | string, origin: RpcOrigin, error: RpcError): MaybeAsync<Exchange> {
    const exchange = this.read(body, origin);
    for (const call of exchange.calls) call.life.moveTo('stopping', error);
    return this.dispatcher.dispatch(exchange);
  }

  serveHttp(
    request: IncomingMessage,
    response: ServerResponse,
    subpath: string,
    ip?: string,
  ): void {
    this.http.serve(new HttpOrigin(request, response, subpath, undefined, undefined, ip));
  }

  connect(link: RpcLink, origin: RpcOrigin): RpcConnection {
    const connection = new Connection(this, link, origin);
    const max = this.limits.maxConnections;
    this.connections.add(connection);
    if (this.dispatcher.inFlight.isClosing) connection.fail(shuttingDown());
    else if (this.connections.size > max)
      connection.fail(
        new TooManyRequestsError('Too many connections', {
          reason: 'busy',
          limit: 'maxConnections',
          max,
        }),
      );
    return connection;
  }

  /** Turns a message into calls, which have not started yet. */
  read(
    body: Uint8Array | string,
    origin: RpcOrigin,
    { codec, charset } = this.#formatOf(origin),
    connection?: Connection,
  ): Exchange {
    const { maxBodyBytes, maxBatchSize, maxDepth } = this.limits;
    try {
      const size = typeof body === 'string' ? Buffer.byteLength(body) : body.length;
      if (size > maxBodyBytes) throw overLimit('maxBodyBytes', maxBodyBytes);
      const options = { charset, maxDepth, maxBatchSize };
      const parsed = new ParsedSize(maxBodyBytes);
      if (this.#chooseCodec) codec = this.#chooseCodec(codec, body, options, parsed);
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

  /** One call that comes as values, and whose outcome is not encoded. It has not started yet. */
  directCall(method: string, params: unknown, origin: RpcOrigin): Call {
    const exchange = new Exchange(origin, this.defaultFormat.codec, false);
    const call = this.#createCall({ method, params, id: null }, exchange);
    exchange.calls = [call];
    return call;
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
    if (request.error) return new Call(request, undefined, exchange, this.name);
    const route = this.#find(request.method, request);
    const call =
      (!route && this.#ethereumCall(request, exchange)) ||
      new Call(request, route, exchange, this.name);
    if (!route) call.control = exchange.connection?.controlFor(request);
    else if (request.isPositional) call.params = unwrapSoleArgument(call.params, route.info);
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

  /** `eth_subscribe` with `['newHeads', ...args]` is a call of the subscription `eth/newHeads`. */
  #ethereumCall(request: RpcRequest, exchange: Exchange): Call | undefined {
    const { method, params } = request;
    if (
      this.settings.subscriptionStyle !== 'ethereum' ||
      !method.endsWith('_subscribe') ||
      !Array.isArray(params)
    )
      return undefined;
    const namespace = method.slice(0, -'_subscribe'.length);
    const [name, ...args] = params as unknown[];
    const route = typeof name === 'string' ? this.router.find(`${namespace}/${name}`) : undefined;
    if (!route?.info.isSubscription) return undefined;
    const call = new Call(request, route, exchange, this.name);
    call.params = unwrapSoleArgument(args, route.info);
    call.eventMethod = `${namespace}_subscription`;
    return call;
  }

  emit<Name extends keyof RpcHooks>(
    name: Name,
    ...args: Parameters<Required<RpcHooks>[Name]>
  ): void {
    const hook = this.settings.hooks[name] as ((...args: unknown[]) => unknown) | undefined;
    const report = (thrown: unknown): void =>
      logThrown(this.logger, `The hook ${name} failed`, thrown);
    try {
      const outcome = hook?.(...args);
      if (isThenable(outcome)) outcome.then(undefined, report);
    } catch (thrown) {
      report(thrown);
    }
  }

  #formatOf({ headers }: RpcOrigin): Format {
    const type = headers?.['content-type'];
    return (typeof type === 'string' && formatOf(type, this.settings.codecs)) || this.defaultFormat;
  }
}
