import type { RpcClientTransport } from '../seams/transport.js';

/** Spreads messages over connections to one server. The first has the subscriptions and the handlers. */
export function pooled(transports: readonly RpcClientTransport[]): RpcClientTransport {
  const members = transports.map((transport) => ({ transport, inFlight: 0 }));
  return {
    ...transports[0],
    async send(message) {
      const member = members.reduce((best, each) => (each.inFlight < best.inFlight ? each : best));
      member.inFlight++;
      return member.transport.send(message).finally(() => member.inFlight--);
    },
    async close() {
      for (const transport of transports) await transport.close?.();
    },
  };
}
