import { isUnavailable } from '../../protocol/not-run.js';
import { whenAborted } from '../../support/abort.js';
import { backoff, withJitter } from '../../support/backoff.js';
import { didNotRun } from '../calling/retry.js';
import type { RpcSubscribeOptions } from '../seams/call.js';
import type { RpcSubscribeRequest } from '../seams/transport.js';
import type { Member, Nodes } from './nodes.js';

/** What a subscription needs of the balancer. */
export interface Balancer {
  readonly nodes: Nodes;
  /** Aborts when the client is closed. */
  readonly closed: AbortSignal;
  readonly choose: (members: Member[]) => Member;
  readonly setAside: (member: Member) => void;
  readonly isNodeFault: (error: unknown) => boolean;
}

/** The events of a subscription, from one node after another. */
export async function* movingSubscription(
  { nodes, closed, choose, setAside, isNodeFault }: Balancer,
  request: RpcSubscribeRequest,
  own: RpcSubscribeOptions,
): AsyncGenerator<unknown> {
  const tried = new Set<Member>();
  let candidates = await nodes.list();
  let failedRounds = 0;
  // Its transport would have reconnected for as long as it takes, so the balancer does too.
  let persists = false;
  const movesOn = (error: unknown): boolean => {
    if (isNodeFault(error)) persists = true;
    return isNodeFault(error);
  };

  while (!closed.aborted) {
    const member = choose(candidates);
    if (!member.transport.subscribe)
      throw new TypeError('A subscription needs a transport that can carry one.');
    let wasOpen = false;
    const watched: RpcSubscribeRequest = async (via, callOptions) => {
      const id = await request(via, callOptions);
      wasOpen = true;
      return id;
    };
    try {
      yield* member.transport.subscribe(watched, { ...own, movesOn });
      // A node that leaves the list is closed, which is not the end of the events.
      if (!member.isGone) return;
      own.onGap?.();
      candidates = await nodes.list();
    } catch (error) {
      const canMove = persists || didNotRun(error) || (wasOpen && isUnavailable(error));
      if (!isNodeFault(error) || !canMove) throw error;
      if (wasOpen && persists) {
        failedRounds = 0;
        tried.clear();
      }
      setAside(member);
      tried.add(member);
      const members = await nodes.list();
      candidates = members.filter((each) => !tried.has(each));
      if (candidates.length === 0 && !persists) throw error;
      if (wasOpen) own.onGap?.();
      if (candidates.length === 0) {
        failedRounds++;
        tried.clear();
        candidates = members;
      }
      // Nodes that accept and drop at once must not be asked in a tight loop.
      if (persists)
        await pause(withJitter(backoff(failedRounds + 1, 50, 10_000)), closed, own.signal);
    }
  }
}

function pause(ms: number, closed: AbortSignal, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      for (const stop of stops) stop?.();
      resolve();
    };
    const timer = setTimeout(end, ms);
    const stops = [whenAborted(closed, end), signal && whenAborted(signal, end)];
  });
}
