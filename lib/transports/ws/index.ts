import http from 'node:http';
import https from 'node:https';
import type { Socket } from 'node:net';
import type * as Ws from 'ws';
import { SIGN_OFF } from '../../protocol/sign-off.js';
import type { RpcAppServer, RpcEndpoint } from '../../server/seams/endpoint.js';
import { PATH_RULE, tidyPath } from '../../server/settings/settings.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import peer from '../../support/peer.cjs';
import { forwardedAddress } from '../forwarded.js';
import {
  LISTEN_RULES,
  Listener,
  type ListeningTransport,
  type ListenOptions,
} from '../listener.js';
import { admit, type OnConnect } from '../on-connect.js';
import { originCheck } from '../origins.js';
import { serveWebSocket } from './serve-websocket.js';
import { interceptUpgrades, refuseUpgrade } from './upgrades.js';

export type { ListeningTransport, ListenOptions };
export type { ConnectInfo, OnConnect } from '../on-connect.js';

/** Options of `wsServer()`. Without `port` or `socketPath` it shares the app's HTTP server. */
export interface WsServerOptions extends ListenOptions {
  /** Default: the endpoint's path on the app's server; any path on a port of its own. */
  path?: string;
  /** The other origins whose pages may connect, or `'*'`. Default: none. */
  origins?: '*' | readonly string[];
  /** Refuses or identifies a connection. The app's HTTP middleware does not run on an upgrade. */
  onConnect?: OnConnect;
  /** A peer that is silent for two of these is dropped. Default: 30,000. */
  pingIntervalMs?: number;
  /** On a port of its own: how many proxies stand in front, for `ctx.ip`. Default: 0. */
  trustProxy?: number;
}

const RULES: Rules<WsServerOptions> = {
  ...LISTEN_RULES,
  path: PATH_RULE,
  origins: is.either(
    is.oneOf('*'),
    is.listOf([
      (value) => /^[\w+.-]+:\/\/[^/*]+$/.test(String(value)),
      'an origin such as "https://app.example"',
    ]),
  ),
  onConnect: is.function,
  pingIntervalMs: is.milliseconds,
  trustProxy: is.integer(0),
};

/**
 * Serves an endpoint over WebSocket.
 *
 * @example
 * ```ts
 * // On the app's own port, at the endpoint's path.
 * JsonRpcModule.forRoot({ transports: [wsServer()] });
 * ```
 */
export function wsServer(options: WsServerOptions = {}): ListeningTransport {
  checkOptions('wsServer()', options, RULES);
  const { WebSocketServer } = peer.loadPeer('ws', 'wsServer()') as typeof Ws;
  const { origins = [], onConnect, pingIntervalMs = 30_000, trustProxy = 0, tls } = options;
  const isOwn = Object.keys({ ...LISTEN_RULES, trustProxy }).some(
    (name) => options[name as keyof WsServerOptions] !== undefined,
  );
  const listener = isOwn ? new Listener('wsServer()', options) : undefined;
  const isAllowed = originCheck(origins);
  const heartbeats = new Set<() => void>();
  let shared: http.Server | undefined;
  let timer: NodeJS.Timeout | undefined;

  function ownServer(): Pick<RpcAppServer, 'server' | 'addressOf'> & { path?: undefined } {
    const refuse: http.RequestListener = (_, response) =>
      response.writeHead(426, { upgrade: 'websocket' }).end();
    return {
      server: tls ? https.createServer(tls, refuse) : http.createServer(refuse),
      addressOf: (request) => forwardedAddress(request, trustProxy),
    };
  }

  async function upgrade(
    endpoint: RpcEndpoint,
    upgrader: Ws.WebSocketServer,
    request: http.IncomingMessage,
    socket: Socket,
    head: Buffer,
    ip?: string,
  ): Promise<void> {
    const { headers, url } = request;
    // Node hands the socket over without a listener, and `close` follows anyway.
    socket.on('error', () => undefined);
    if (!isAllowed(headers))
      return refuseUpgrade(socket, 403, 'This origin is not in the option "origins".');
    const info = { headers, url, ip, socket };
    const caller = onConnect ? await admit(onConnect, info, endpoint) : {};
    if (!caller) return refuseUpgrade(socket, 401, 'The connection was refused.');
    upgrader.handleUpgrade(request, socket, head, (webSocket) => {
      const signOff = (): void => webSocket.close(1001, SIGN_OFF.closeReason);
      const heartbeat = serveWebSocket(
        endpoint,
        { transport: 'ws', ...info, ...caller, signOff },
        webSocket,
        socket,
      );
      heartbeats.add(heartbeat);
      webSocket.on('close', () => heartbeats.delete(heartbeat));
    });
  }

  return {
    checksPeers: options.onConnect !== undefined,
    async start(endpoint) {
      const host = listener ? ownServer() : endpoint.appServer;
      const path = options.path ? tidyPath(options.path) : host?.path;
      if (!host || (!listener && !path)) {
        throw new Error(
          `wsServer(): the endpoint "${endpoint.name}" is not on an HTTP server of the app. Give it a "port".`,
        );
      }
      // Text is checked by the codec, which says where it is broken and keeps the connection.
      const upgrader = new WebSocketServer({
        noServer: true,
        clientTracking: false,
        skipUTF8Validation: true,
        maxPayload: endpoint.limits.maxBodyBytes,
      });
      interceptUpgrades(host.server, {
        claims: (request) =>
          /^websocket$/i.test(request.headers.upgrade ?? '') &&
          (!path || tidyPath(request.url?.split('?')[0] ?? '') === path),
        take: (request, socket, head) =>
          void upgrade(endpoint, upgrader, request, socket, head, host.addressOf(request)),
      });
      if (listener) await listener.open(host.server, endpoint);
      else shared = host.server;
      timer = setInterval(
        () => heartbeats.forEach((heartbeat) => heartbeat()),
        pingIntervalMs,
      ).unref();
    },
    async stop() {
      clearInterval(timer);
      await listener?.close();
    },
    address: () => (listener ?? shared)?.address() ?? null,
  };
}
