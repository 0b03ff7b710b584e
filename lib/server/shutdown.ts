import type { Endpoint } from './endpoint.js';
import { shuttingDown } from './in-flight.js';

/** Refuses new calls, lets those in flight finish, and then closes the connections. */
export async function drain(endpoint: Endpoint): Promise<void> {
  await endpoint.dispatcher.inFlight.drain(endpoint.limits.shutdownTimeoutMs);
  for (const connection of endpoint.connections) connection.shutDown(shuttingDown());
}
