import { Resolver } from 'node:dns/promises';
import type { RpcResolver } from '../client/balance/nodes.js';
import { checkOptions, is, type Rules } from '../support/check-options.js';

/** Options of `dnsSrv()`. */
export interface DnsSrvOptions {
  /** The full name, such as `_rpc._tcp.orders.shop.svc.cluster.local` or `orders.service.consul`. */
  name: string;
  /** Such as `['127.0.0.1:8600']`. Default: the system's. */
  servers?: readonly string[];
  /** For each of two tries. Default: 2,000. */
  timeoutMs?: number;
}

const RULES: Rules<DnsSrvOptions> = {
  name: is.text,
  servers: is.listOf(is.text, 1),
  timeoutMs: is.milliseconds,
};

/** A resolver for `balance()` that reads SRV records, with their weights and priorities. */
export function dnsSrv(options: DnsSrvOptions): RpcResolver {
  checkOptions('dnsSrv()', options, RULES, ['name']);
  const { name, servers, timeoutMs = 2000 } = options;
  const resolver = new Resolver({ timeout: timeoutMs, tries: 2 });
  if (servers) resolver.setServers(servers);

  // The system would not know the names that another server hands out, such as Consul's.
  const addressOf = async (target: string): Promise<string> =>
    (servers && (await resolver.resolve4(target).catch(() => resolver.resolve6(target)))[0]) ||
    target;

  return async () => {
    // An empty target says that the service is not offered.
    const records = (await resolver.resolveSrv(name)).filter(
      (record) => record.name && record.name !== '.',
    );
    const found = await Promise.allSettled(
      records.map(async ({ name: target, port, weight, priority }) => ({
        host: await addressOf(target),
        port,
        weight,
        priority,
      })),
    );
    const nodes = found.flatMap((each) => (each.status === 'fulfilled' ? [each.value] : []));
    if (nodes.length === 0 && found[0]?.status === 'rejected') throw found[0].reason;
    return nodes;
  };
}
