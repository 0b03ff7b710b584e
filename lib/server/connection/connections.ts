import type { RpcCodec } from '../../protocol/codec.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import { TooManyRequestsError } from '../../protocol/standard-errors.js';
import type { Core } from '../core.js';
import { shuttingDown } from '../dispatch/in-flight.js';
import type { RpcOrigin } from '../seams/message.js';
import { Connection } from './connection.js';
import type { RpcLink } from '../seams/link.js';
import { ReplyBudget } from './reply-budget.js';
import { StreamConnection } from './stream-connection.js';

/** The open connections of an endpoint. */
export class Connections {
  readonly open = new Set<Connection>();
  readonly #budget: ReplyBudget;

  constructor(private readonly core: Core) {
    this.#budget = new ReplyBudget(core.settings.limits);
  }

  /** Starts a connection. Past `maxConnections`, or at shutdown, the peer is told so and dropped. */
  connect(link: RpcLink, origin: RpcOrigin): Connection {
    const refusal = this.refusal();
    const connection = new Connection(this.core, this.#budget, this.open, link, origin);
    this.open.add(connection);
    if (refusal) connection.fail(refusal);
    return connection;
  }

  /** Starts a connection for one message. The caller has asked for the `refusal`. */
  stream(link: RpcLink, origin: RpcOrigin, codec: RpcCodec): StreamConnection {
    const connection = new StreamConnection(
      this.core,
      this.#budget,
      this.open,
      link,
      origin,
      codec,
    );
    this.open.add(connection);
    return connection;
  }

  /** Why no further connection can start now, if none can. */
  refusal(): RpcError | undefined {
    if (this.core.dispatcher.inFlight.isClosing) return shuttingDown();
    const max = this.core.settings.limits.maxConnections;
    if (this.open.size < max) return undefined;
    const data = { reason: 'busy', limit: 'maxConnections', max };
    return new TooManyRequestsError('Too many connections', data);
  }

  shutDown(): void {
    for (const connection of this.open) connection.shutDown(shuttingDown());
  }
}
