import type { IncomingMessage, ServerResponse } from 'node:http';
import type { RpcMethodInfo } from '../protocol/method.js';
import type { RpcError } from '../protocol/rpc-error.js';
import type { MaybeAsync } from '../support/maybe-async.js';
import { Connections } from './connection/connections.js';
import type { RpcConnection, RpcLink } from './seams/link.js';
import { createCore, receive, type Core } from './core.js';
import type { Exchange } from './dispatch/exchange.js';
import type { Translate } from './dispatch/failures.js';
import { Features } from './features.js';
import type { Emit } from './dispatch/hook-emitter.js';
import { HttpHandler } from './http/http-handler.js';
import { HttpOrigin } from './http/http-origin.js';
import { covers } from './reading/names.js';
import type { RpcAppServer, RpcEndpoint } from './seams/endpoint.js';
import type { RpcLogger } from './seams/logger.js';
import type { RpcOrigin, RpcReply } from './seams/message.js';
import type { Settings } from './settings/settings.js';

/** A set of methods with its options: the core, and the ways into it. It only hands work on. */
export class Endpoint implements RpcEndpoint {
  readonly name: string;
  readonly path: string | false;
  readonly limits: Settings['limits'];
  appServer: RpcAppServer | undefined = undefined;
  readonly core: Core;
  readonly http: HttpHandler;
  readonly connections: Connections;
  readonly emit: Emit;
  readonly features: Features;

  constructor(
    readonly settings: Settings,
    readonly logger: RpcLogger,
    translate: Translate,
  ) {
    this.name = settings.name;
    this.path = settings.path;
    this.limits = settings.limits;
    this.core = createCore(settings, logger, translate);
    this.features = new Features(this.core);
    this.connections = new Connections(this.core);
    this.http = new HttpHandler(this.core, this.connections, this.features.pages);
    this.emit = this.core.emit;
  }

  methods(withBuiltIns?: boolean): RpcMethodInfo[] {
    return this.core.router.methods(withBuiltIns);
  }

  covers(pattern: string, { name, aliases }: Pick<RpcMethodInfo, 'name' | 'aliases'>): boolean {
    const method = { name, aliases: this.features.coveredAs.get(name) ?? aliases };
    return covers(pattern, method, this.settings.separator);
  }

  receive(body: Uint8Array | string, origin: RpcOrigin): MaybeAsync<Exchange> {
    return receive(this.core, body, origin);
  }

  retry(reply: RpcReply): MaybeAsync<Exchange> {
    const { reader, dispatcher } = this.core;
    return dispatcher.dispatch(reader.again(reply as Exchange));
  }

  refuse(body: Uint8Array | string, origin: RpcOrigin, error: RpcError): MaybeAsync<Exchange> {
    const exchange = this.core.reader.read(body, origin);
    for (const call of exchange.calls) call.life.moveTo('stopping', error);
    return this.core.dispatcher.dispatch(exchange);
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
    return this.connections.connect(link, origin);
  }

  /** Refuses new calls, lets those in flight finish, and then closes the connections. */
  async drain(): Promise<void> {
    await this.core.dispatcher.inFlight.drain(this.limits.shutdownTimeoutMs);
    this.connections.shutDown();
  }
}
