import http from 'node:http';
import https from 'node:https';
import { HttpConnections } from '../../server/http/http-connections.js';
import { subpathOf } from '../../server/http/http-origin.js';
import { PATH_RULE, tidyPath } from '../../server/settings/settings.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import { forwardedAddress } from '../forwarded.js';
import {
  LISTEN_RULES,
  Listener,
  type ListeningTransport,
  type ListenOptions,
} from '../listener.js';

export type { ListeningTransport, ListenOptions };

/** Options of `httpServer()`. */
export interface HttpServerOptions extends ListenOptions {
  /** Where it answers, beside `/`. Default: the endpoint's `path`, or `/rpc`. */
  path?: string;
  /** How many proxies stand in front, for `ctx.ip`. Default: 0. */
  trustProxy?: number;
}

const RULES: Rules<HttpServerOptions> = {
  ...LISTEN_RULES,
  path: PATH_RULE,
  trustProxy: is.integer(0),
};

/**
 * Serves an endpoint on node:http alone. The app's enhancers run; its HTTP middleware does not.
 *
 * @example
 * ```ts
 * JsonRpcModule.forRoot({ path: false, transports: [httpServer({ port: 4000 })] });
 * ```
 */
export function httpServer(options: HttpServerOptions): ListeningTransport {
  checkOptions('httpServer()', options, RULES);
  const listener = new Listener('httpServer()', options, new HttpConnections());
  const { tls, trustProxy } = options;
  return {
    start(endpoint) {
      const base = tidyPath(options.path ?? (endpoint.path || '/rpc'));
      const serve: http.RequestListener = (request, response) => {
        const subpath = request.url === base ? '' : below(request.url ?? '/', base);
        if (subpath === undefined) response.writeHead(404).end();
        else
          endpoint.serveHttp(
            request,
            response,
            subpath,
            trustProxy ? forwardedAddress(request, trustProxy) : undefined,
          );
      };
      return listener.open(
        tls ? https.createServer(tls, serve) : http.createServer(serve),
        endpoint,
      );
    },
    stop: () => listener.close(),
    address: () => listener.address(),
  };
}

function below(url: string, base: string): string | undefined {
  const [path = ''] = url.split('?', 1);
  if (path === '/') return '';
  return base === '/' || `${path}/`.startsWith(`${base}/`) ? subpathOf(path, base) : undefined;
}
