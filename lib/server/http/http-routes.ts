import type { MaybeAsync } from '../../support/maybe-async.js';
import type { HttpOrigin } from './http-origin.js';
import type { HttpReply } from './http-reply.js';
import type { Body } from './read-body.js';

/** What a feature answers to GET below an endpoint's path. */
export interface HttpPages {
  has(subpath: string): boolean;
  get(origin: HttpOrigin): Promise<HttpReply>;
}

/** A feature's own route. It runs after the app's HTTP middleware, for every HTTP method. */
export interface HttpRoute {
  /** Below the app's global prefix, as an endpoint's path is. */
  readonly path: string;
  /** The global prefix does not apply. */
  readonly isAtRoot?: boolean;
  /** Only a POST has a body, which was read within `maxBodyBytes`. */
  answer(origin: HttpOrigin, body: Body | undefined): MaybeAsync<HttpReply>;
}
