import type { RpcResolver } from '../client/balance/nodes.js';
import { checkOptions } from '../support/check-options.js';
import { askConsul, CONSUL_RULES, type ConsulOptions } from './consul-api.js';

interface HealthEntry {
  Node: { Address: string };
  Service: {
    Address: string;
    Port: number;
    Meta?: { Protocol?: string } | null;
    Weights?: { Passing: number };
  };
}

/** A resolver for `balance()`: the instances whose checks all pass, and whose protocol matches or is absent. */
export function consulNodes(options: ConsulOptions): RpcResolver {
  checkOptions('consulNodes()', options, CONSUL_RULES, ['name']);
  const { name, protocol = 'jsonrpc-http' } = options;
  return async () => {
    const entries = await askConsul(
      options,
      'GET',
      `health/service/${encodeURIComponent(name)}?passing=true`,
    );
    if (!Array.isArray(entries)) throw new Error('Consul did not answer with a list of instances');
    return (entries as HealthEntry[])
      .filter(({ Service }) => (Service.Meta?.Protocol ?? protocol) === protocol)
      .map(({ Node, Service }) => ({
        host: Service.Address || Node.Address,
        port: Service.Port,
        weight: Service.Weights?.Passing,
      }));
  };
}
