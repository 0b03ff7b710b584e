import { isUnavailable } from '../../protocol/not-run.js';
import { RpcTransportError } from '../errors.js';
import { httpClient } from '../http/http.js';
import { afterPossibleRun, didNotRun, isPassing } from '../calling/retry.js';
import type { RpcClientReply } from '../seams/codec.js';
import type { RpcClientMessage, RpcClientTransport } from '../seams/transport.js';
import { isAboutWholeMessage } from '../calling/sender.js';
import { movingSubscription } from './moving-subscription.js';
import { Nodes, type Member, type RpcNode, type RpcResolver } from './nodes.js';

/** Options of `balance()`. */
export interface BalanceOptions {
  /** URLs or nodes, or a function that tells them. */
  nodes: readonly (string | RpcNode)[] | RpcResolver;
  /** Default: `'round-robin'`. */
  strategy?: 'round-robin' | 'random' | 'weighted' | 'least-in-flight';
  /** The transport to one node. Default: HTTP, to its `url`, or to `path` on its host and port. */
  connect?: (node: RpcNode) => RpcClientTransport;
  /** Default: `/rpc`. */
  path?: string;
  /** How long a failing node is set aside. Default: 5,000. */
  cooldownMs?: number;
  /** How often a resolver is asked, while there are calls. Default: 10,000. */
  refreshMs?: number;
}

/** Each in proportion to its weight, and evenly mixed. */
function byCredit(members: Member[], weightOf: (member: Member) => number): Member {
  for (const member of members) member.credit += weightOf(member);
  const chosen = members.reduce((best, each) => (each.credit > best.credit ? each : best));
  chosen.credit -= members.reduce((sum, member) => sum + weightOf(member), 0);
  return chosen;
}

const least = (members: Member[], measure: (member: Member) => number): Member[] => {
  const lowest = Math.min(...members.map(measure));
  return members.filter((member) => measure(member) === lowest);
};

const STRATEGIES: Record<NonNullable<BalanceOptions['strategy']>, (members: Member[]) => Member> = {
  'round-robin': (members) => byCredit(members, () => 1),
  random: (members) => members[Math.floor(Math.random() * members.length)] as Member,
  // SRV gives weight 0 to a node that is to be chosen rarely, or to all where weights are not used.
  weighted: (members) => byCredit(members, ({ node }) => Math.max(node.weight ?? 1, 0.01)),
  'least-in-flight': (members) =>
    byCredit(
      least(members, ({ inFlight }) => inFlight),
      () => 1,
    ),
};

/**
 * A transport over several nodes. A message goes to another only if it did not run, or is
 * idempotent.
 *
 * @example
 * ```ts
 * const nodes = ['http://10.0.0.1:3000/rpc', 'http://10.0.0.2:3000/rpc'];
 * const client = createClient({ transport: balance({ nodes }) });
 * ```
 */
export function balance(options: BalanceOptions): RpcClientTransport {
  const {
    nodes: given,
    strategy = 'round-robin',
    path = '/rpc',
    cooldownMs = 5000,
    refreshMs = 10_000,
  } = options;
  if (!Object.hasOwn(STRATEGIES, strategy))
    throw new TypeError(
      `balance(): "strategy" must be one of ${Object.keys(STRATEGIES).join(', ')}.`,
    );
  if (typeof given !== 'function' && !given?.length)
    throw new TypeError('balance(): "nodes" must be a resolver, or a non-empty array.');
  const overHttp = ({ url, host = '', port }: RpcNode): RpcClientTransport => {
    const hostInUrl = host.includes(':') ? `[${host}]` : host;
    return httpClient({ url: url ?? `http://${hostInUrl}:${port}${path}` });
  };
  let client: Parameters<Required<RpcClientTransport>['open']>[0] | undefined;
  const connect = (node: RpcNode): RpcClientTransport => {
    const transport = (options.connect ?? overHttp)(node);
    if (client) transport.open?.(client);
    return transport;
  };
  const nodes = new Nodes(typeof given === 'function' ? given : () => given, connect, refreshMs);

  function setAside(member: Member): void {
    member.asideUntil = Date.now() + cooldownMs;
  }

  function choose(members: Member[]): Member {
    const well = members.filter(({ asideUntil }) => asideUntil <= Date.now());
    const pick = STRATEGIES[strategy];
    if (well.length > 0) return pick(least(well, ({ node }) => node.priority ?? 0));
    // With all set aside, one of them is still a better bet than none.
    return pick(least(members, ({ asideUntil }) => asideUntil));
  }

  async function send(message: RpcClientMessage): Promise<RpcClientReply[]> {
    const tried = new Set<Member>();
    let current: { member: Member; copy: RpcClientMessage } | undefined;
    let isWanted = true;
    let mayHaveRun = false;
    const start = Date.now();
    message.onGiveUp = (request, isLast) => {
      isWanted = !isLast;
      // Given up for its time, not by its signal.
      if (current && Date.now() - start >= message.timeoutMs * 0.9) setAside(current.member);
      current?.copy.onGiveUp?.(request, isLast);
    };
    const untried = async (mustAsk?: boolean): Promise<Member[]> =>
      (await nodes.list(mustAsk)).filter((member) => !tried.has(member));

    let candidates = await untried();
    while (isWanted) {
      const member = choose(candidates);
      current = { member, copy: { ...message, onGiveUp: undefined } };
      tried.add(member);
      member.inFlight++;
      const [outcome] = await Promise.allSettled([member.transport.send(current.copy)]);
      member.inFlight--;
      nodes.release(member);
      const errors: unknown[] =
        outcome.status === 'rejected' ? [outcome.reason] : outcome.value.map(({ error }) => error);
      const hasFailed = isWanted && errors.length > 0 && errors.every(isNodeFault);
      if (hasFailed) setAside(member);
      const isAllKnown = outcome.status === 'rejected' || answersAll(outcome.value, message);
      const isUntouched = isAllKnown && errors.every(didNotRun);
      if (hasFailed && (message.isIdempotent || isUntouched)) {
        candidates = await untried().catch(() => []);
        if (candidates.length === 0) candidates = await untried(true).catch(() => []);
        if (candidates.length > 0) {
          mayHaveRun ||= !isUntouched;
          continue;
        }
      }
      return conclude(outcome, mayHaveRun);
    }
    return [];
  }

  const closing = new AbortController();
  const balancer = { nodes, closed: closing.signal, choose, setAside, isNodeFault };
  return {
    send,
    open(settings) {
      client = settings;
    },
    subscribe: (request, own) => movingSubscription(balancer, request, own),
    close() {
      closing.abort();
      return nodes.close();
    },
  };
}

/** Gives the last node's outcome, which must not claim that nothing ran if an earlier node may have. */
function conclude(
  outcome: PromiseSettledResult<RpcClientReply[]>,
  mayHaveRun: boolean,
): RpcClientReply[] {
  if (outcome.status === 'rejected')
    throw mayHaveRun ? afterPossibleRun(outcome.reason) : outcome.reason;
  if (!mayHaveRun) return outcome.value;
  return outcome.value.map((reply) => ({ ...reply, error: afterPossibleRun(reply.error) }));
}

// A rate limit is the caller's, and another node must not be a way around it.
function isNodeFault(error: unknown): boolean {
  if (error instanceof RpcTransportError) return error.status !== 429 && isPassing(error);
  return isUnavailable(error);
}

/** Whether replies tell what became of every request. They say nothing of a notification. */
function answersAll(replies: RpcClientReply[], { requests }: RpcClientMessage): boolean {
  if (requests.some(({ id }) => id === undefined)) return false;
  if (isAboutWholeMessage(replies)) return true;
  const answered = new Set(replies.map(({ id }) => String(id)));
  return requests.every(({ id }) => answered.has(String(id)));
}
