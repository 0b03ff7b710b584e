import type { RpcCodec, RpcRequest } from '../../protocol/codec.js';
import type { RpcProgress } from '../../protocol/streams.js';
import type { RpcMethodInfo } from '../../protocol/method.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import type { MaybeAsync } from '../../support/maybe-async.js';
import type { HttpPages, HttpRoute } from '../http/http-routes.js';
import type { RpcSeparator } from '../reading/names.js';
import type { RpcOrigin, RpcReply } from './message.js';

/** Middleware, as far as the documents ask it. */
export interface Secured {
  securityOf?(covers: (pattern: string) => boolean): Record<string, object> | undefined;
}

/** The options that a description of an endpoint depends on. */
export interface DescribedSettings {
  readonly separator: RpcSeparator;
  /** As they were listed: functions, objects and classes. */
  readonly middleware: readonly object[];
  /** The same, once the classes have their instances. */
  readonly middlewareInstances?: readonly Secured[] | undefined;
}

/** How a call ended. */
export interface Outcome {
  readonly result: unknown;
  readonly error: RpcError | undefined;
  readonly headers: RpcReply['headers'];
}

/** A message that a feature's own codec has read as one call. Nothing has run yet. */
export interface ReadCall {
  /** What the codec made. If the message could not be read, it has only an `error`. */
  readonly request: RpcRequest;
  /** Runs it under the middleware and the limits. `body` is what the codec wrote. */
  run(
    onProgress?: (progress: RpcProgress) => void,
  ): MaybeAsync<Outcome & { body: string | undefined; hasStarted: boolean }>;
  cancel(): void;
  /** Those that it has set so far. */
  headers(): RpcReply['headers'];
}

/** What an optional feature of this package may do with an endpoint, beyond its public members. */
export interface FeatureHost {
  readonly settings: DescribedSettings;
  /** Changes whenever a method is added or removed. */
  readonly revision: number;
  /** The method that a name leads to. */
  find(name: string): RpcMethodInfo | undefined;
  /** Runs a call that comes as values, under the middleware and the limits. */
  call(method: string, params: unknown, origin: RpcOrigin): MaybeAsync<Outcome>;
  read(body: Uint8Array, origin: RpcOrigin, codec: RpcCodec): ReadCall;
  /** For each method, what the middleware would refuse this caller with, as far as it can say beforehand. */
  admit(
    methods: readonly RpcMethodInfo[],
    origin: RpcOrigin,
    meta: RpcRequest['meta'],
  ): Promise<{ refusals: (RpcError | undefined)[]; headers: RpcReply['headers'] }>;
  /**
   * Adds a method under `rpc.`. It passes the middleware, and none of the app's enhancers. A
   * pattern that covers one of `coveredAs` covers it too.
   */
  addBuiltIn(name: string, run: (params: unknown) => unknown, coveredAs?: string[]): void;
  /** Answers GET below the endpoint's path. */
  addPages(pages: HttpPages): void;
  /** Puts a route on the app's HTTP server, beside the endpoint. It must come before mounting. */
  addRoute(route: HttpRoute): void;
}
