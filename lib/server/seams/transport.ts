import type { RpcMethodInfo } from '../../protocol/method.js';
import type { RpcSeparator } from '../reading/names.js';
import type { RpcEndpoint } from './endpoint.js';

/** Moves bytes between callers and an endpoint, and knows nothing of their meaning. */
export interface RpcTransport {
  /** @internal Runs before the endpoint is mounted, so it may add routes. */
  setup?(endpoint: RpcEndpoint): void;
  /** @internal It lets only some peers in, which a stream over HTTP would get around. */
  readonly checksPeers?: boolean;
  /** @internal For `nest-rpc list`: the methods that it serves as tools, with their names. */
  toolNames?(
    methods: readonly RpcMethodInfo[],
    separator: RpcSeparator,
  ): Map<RpcMethodInfo, string>;
  /** Starts taking messages. Runs after every provider's `onApplicationBootstrap`. */
  start(endpoint: RpcEndpoint): void | Promise<void>;
  /** Stops taking new work. Runs at shutdown, while calls in flight may still finish. */
  pause?(): void | Promise<void>;
  /** Releases everything. Runs once no call is in flight. */
  stop(): void | Promise<void>;
}
