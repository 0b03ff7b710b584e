import type { RpcCodec } from '../../protocol/codec.js';
import type { RpcValidationOptions } from '../../protocol/method.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import type { RpcTypes } from '../../protocol/types.js';
import type { RpcContext } from '../seams/context.js';
import type { RpcLimits } from './limits.js';
import type { RpcSeparator } from '../reading/names.js';
import type { RpcEndpoint } from '../seams/endpoint.js';
import type { RpcHooks } from '../seams/hooks.js';
import type { RpcMiddleware, RpcMiddlewareFunction } from '../seams/middleware.js';
import type { RpcTransport } from '../seams/transport.js';

/** What `docs()` returns. */
export interface RpcDocs {
  /** Runs once at boot. */
  publish(endpoint: RpcEndpoint): void;
}

/** Options of one endpoint. */
export interface RpcEndpointOptions {
  /** Its path on the app's HTTP server, or `false` for none. Default: `/rpc` at the top level. */
  path?: string | false;
  /** Chosen by media type; the first serves where there is none. Default: `[jsonRpc()]`. */
  codecs?: readonly RpcCodec[];
  /** Wraps each call, the first outermost. */
  middleware?: readonly (
    RpcMiddlewareFunction | RpcMiddleware | (new (...args: never[]) => RpcMiddleware)
  )[];
  /** Further ways in, beside the app's HTTP server. */
  transports?: readonly RpcTransport[];
  /** `docs()` from `/docs`. Nothing describes the endpoint to callers without it. */
  docs?: RpcDocs;
  limits?: RpcLimits;
  hooks?: RpcHooks;
  /** How DTOs are validated where the app has no `ValidationPipe`; `false` leaves them alone. */
  validation?: RpcValidationOptions | false;
  /** Sends only what a method's result declares, and fails a value that does not fit. Default: false. */
  strictResults?: boolean;
  /** What stands between the segments of canonical names. Default: `/`. */
  separator?: RpcSeparator;
  /** `'mapped'` gives a single call's error a matching HTTP status. Default: `'ok'`. */
  httpStatus?: 'ok' | 'mapped';
  /**
   * Has the last word on a failure. It gets what was thrown and the error that would be sent,
   * and returns another one, or nothing to keep it.
   */
  mapError?: (thrown: unknown, ctx: RpcContext, error: RpcError) => RpcError | undefined;
  /** Compresses HTTP replies of at least `minBytes` (1,024). Default: false. */
  compression?: boolean | { minBytes?: number };
  /** Tags a single call's result, and answers `If-None-Match` with 304. Default: false. */
  etag?: boolean;
  /** Answers GET on the path and on `<path>/health`; a function decides. Default: false. */
  health?: boolean | (() => boolean | Promise<boolean>);
  /** `'ethereum'` also answers `<ns>_subscribe` and `<ns>_unsubscribe`. Default: `'standard'`. */
  subscriptionStyle?: 'standard' | 'ethereum';
  /** Serves subscriptions over HTTP, as server-sent events. Default: true, unless a transport has `onConnect`. */
  httpSubscriptions?: boolean;
  /** Sends the cause of an internal error to the caller. Default: false. */
  debug?: boolean;
}

/** Options of `JsonRpcModule`: those of the endpoint `default`, and further endpoints. */
export interface JsonRpcOptions extends RpcEndpointOptions {
  /** What `nest-rpc types` wrote: signatures then bind, validate and document every endpoint's methods. */
  types?: RpcTypes;
  /** Each inherits every option but `path`, `transports` and `docs`. */
  endpoints?: Readonly<Record<string, RpcEndpointOptions>>;
}
