import { TooManyRequestsError } from '../../protocol/standard-errors.js';
import type { Core } from '../core.js';
import { shuttingDown } from '../dispatch/in-flight.js';
import type { RpcOrigin } from '../seams/message.js';
import { Connection } from './connection.js';
import type { RpcLink } from '../seams/link.js';
import { ReplyBudget } from './reply-budget.js';

/** The open connections of an endpoint. */
export class Connections {
  readonly open = new Set<Connection>();
  readonly #budget: ReplyBudget;

  constructor(private readonly core: Core) {
    this.#budget = new ReplyBudget(core.settings.limits);
  }

  /** Starts a connection. Past `maxConnections`, or at shutdown, the peer is told so and dropped. */
  connect(link: RpcLink, origin: RpcOrigin): Connection {
    const { settings, dispatcher } = this.core;
    const connection = new Connection(this.core, this.#budget, this.open, link, origin);
    const max = settings.limits.maxConnections;
    this.open.add(connection);
    if (dispatcher.inFlight.isClosing) {
      connection.fail(shuttingDown());
    } else if (this.open.size > max) {
      const data = { reason: 'busy', limit: 'maxConnections', max };
      connection.fail(new TooManyRequestsError('Too many connections', data));
    }
    return connection;
  }

  shutDown(): void {
    for (const connection of this.open) connection.shutDown(shuttingDown());
  }
}
