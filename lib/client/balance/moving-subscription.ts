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

const RETURNED = Symbol('returned');

/** The events of a subscription, from one node after another. */
export function movingSubscription(
  balancer: Balancer,
  request: RpcSubscribeRequest,
  own: RpcSubscribeOptions,
): AsyncIterableIterator<unknown> {
  const controller = new AbortController();
  const { signal } = controller;
  const events = untilReturned(
    moving(balancer, request, { ...own, signal }),
    own.signal,
    controller,
  );
  const iterator: AsyncIterableIterator<unknown> = {
    next: () => events.next(),
    // A generator's own `return` would wait for the next event.
    return() {
      controller.abort(RETURNED);
      return events.return(undefined);
    },
    [Symbol.asyncIterator]: () => iterator,
  };
  return iterator;
}

async function* untilReturned(
  events: AsyncIterable<unknown>,
  own: AbortSignal | undefined,
  controller: AbortController,
): AsyncGenerator<unknown> {
  own?.throwIfAborted();
  const stopWatching = own && whenAborted(own, () => controller.abort(own.reason));
  try {
    yield* events;
  } catch (error) {
    if (error !== RETURNED) throw error;
  } finally {
    stopWatching?.();
  }
}

async function* moving(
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
  const wait = (): Promise<void> =>
    pause(withJitter(backoff(failedRounds + 1, 50, 10_000)), closed, own.signal);
  // While the only node restarts, the resolver may know none.
  const nodesOnceKnown = async (): Promise<Member[]> => {
    while (!closed.aborted) {
      own.signal?.throwIfAborted();
      const members = await nodes.list().catch(() => undefined);
      if (members) return members;
      failedRounds++;
      await wait();
    }
    return [];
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
      for await (const event of member.transport.subscribe(watched, { ...own, movesOn })) {
        if (closed.aborted) return;
        yield event;
      }
      // A node that leaves the list is closed, which is not the end of the events.
      if (!member.isGone) return;
      own.onGap?.();
      candidates = await nodesOnceKnown();
    } catch (error) {
      const canMove = persists || didNotRun(error) || (wasOpen && isUnavailable(error));
      if (!isNodeFault(error) || !canMove) throw error;
      if (wasOpen && persists) {
        failedRounds = 0;
        tried.clear();
      }
      setAside(member);
      tried.add(member);
      const members = await (persists ? nodesOnceKnown() : nodes.list());
      candidates = members.filter((each) => !tried.has(each));
      if (candidates.length === 0 && !persists) throw error;
      if (wasOpen) own.onGap?.();
      if (candidates.length === 0) {
        failedRounds++;
        tried.clear();
        candidates = members;
      }
      // Nodes that accept and drop at once must not be asked in a tight loop.
      if (persists) await wait();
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
