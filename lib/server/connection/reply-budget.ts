import type { Call, Route } from '../dispatch/call.js';
import type { Exchange } from '../dispatch/exchange.js';
import type { RpcLimits } from '../settings/limits.js';

/** A connection whose replies wait. */
export interface Debtor {
  /** The bytes of its replies that the budget has counted. */
  unreadBytes: number;
  /** How many checks in a row have found that its peer took nothing. */
  quietChecks: number;
  /** The bytes that have left for its peer so far, where they are counted. */
  readonly takenBytes?: number;
  /** Looks whether its peer has taken anything, and updates the two numbers. */
  check(): void;
  /** Forgets what waits, and closes. */
  drop(): void;
}

/** The room that the calls of one message take while they run. */
export interface Claim {
  bytes: number;
  /** It lapses, so that calls which wait for long, or for each other, do not hold up the rest. */
  ms: number;
  /** A batch gathers its replies on the heap, so large ones take turns, over all connections. */
  isLargeBatch: boolean;
}

// Replies below this size are bounded well enough by the number of calls.
const SMALL_BYTES = 4096;
const LARGE_BATCH_BYTES = 2 * 2 ** 20;
// So many calls of a method that has never answered start at once, and as many more at each lapse.
const FIRST_CALLS = 32;
const GUESS_MS = 50;
const CLAIM_MS = 500;
// With so many messages running, guesses stop lapsing, to give their method time for a first answer.
const MANY_MESSAGES = 256;
const FIRST_ANSWER_MS = 3000;
// On a crowded endpoint, a connection keeps this part of its room.
const CROWDED_SHARE = 1 / 16;
const CHECKS_PER_TIMEOUT = 10;
// How many times `stallTimeoutMs` a peer gets while the endpoint is within its limit.
const PATIENCE = 6;
// How many times `maxUnreadBytes` may wait, from calls that had started before their size showed.
const CEILING = 5;
// The operating system takes up to about this much for a peer that reads nothing.
const SYSTEM_BYTES = 4.5 * 2 ** 20;
// Not none: a newcomer with one reply has had no time to read, and dropping it would free little.
const READER_BLAME = 1 / 64;
// So many replies may be encoded in one go.
const FEW_MESSAGES = 16;

/**
 * Bounds the replies that wait on all connections of an endpoint. A reply's size shows only after
 * its call has run, when refusing it would lose it. So calls start by the size of their method's
 * last replies, and where that was wrong, the peers that do not read are dropped.
 */
export class ReplyBudget {
  /** The bytes that running calls are expected to return. */
  #claimedBytes = 0;
  /** The part of those that large batches have claimed, and who waits to start one. */
  #batchBytes = 0;
  readonly #waiting = new Set<() => void>();
  /** The messages whose calls are running. */
  running = 0;
  #unreadBytes = 0;
  readonly #sizes = new WeakMap<Route, number>();
  /** Until when the first answer of a method is waited for. */
  readonly #awaitedUntil = new WeakMap<Route, number>();
  readonly #debtors = new Set<Debtor>();
  #timer: NodeJS.Timeout | undefined;
  #lastTurn = Promise.resolve();

  constructor(private readonly limits: Required<RpcLimits>) {}

  /** The bytes that one connection may claim now. Never none, so that no peer starves. */
  get allowance(): number {
    const { maxUnreadBytes, maxUnreadBytesPerConnection: max } = this.limits;
    const isCrowded = this.#claimedBytes + this.#unreadBytes > maxUnreadBytes / 2;
    return isCrowded ? max * CROWDED_SHARE : max;
  }

  /** What a message is expected to return; nothing if that is little. */
  claimFor({ calls }: Exchange): Claim | undefined {
    let known = 0;
    let guessed = 0;
    for (const { route, isNotification } of calls) {
      if (!route || isNotification) continue;
      const size = this.#sizes.get(route);
      if (size === undefined) guessed += this.limits.maxUnreadBytesPerConnection / FIRST_CALLS;
      else known += size;
    }
    if (guessed === 0 && known < SMALL_BYTES) return undefined;
    const bytes = Math.ceil(Math.min(known + guessed, this.limits.maxResponseBytes));
    const isLargeBatch = calls.length > 1 && bytes > LARGE_BATCH_BYTES;
    return { bytes, isLargeBatch, ms: isLargeBatch || known > guessed ? CLAIM_MS : GUESS_MS };
  }

  /** What follows a claim that lapses. A batch keeps what it holds, or is known to gather. */
  renewalFor(exchange: Exchange): Claim | undefined {
    const { calls } = exchange;
    if (this.running >= MANY_MESSAGES && calls.some((call) => this.#awaitsFirstAnswer(call)))
      return this.claimFor(exchange);
    if (calls.length === 1) return undefined;
    let sum = 0;
    for (const { route, reply, isNotification } of calls)
      if (route && !isNotification) sum += reply?.length ?? this.#sizes.get(route) ?? 0;
    const bytes = Math.min(sum, this.limits.maxResponseBytes);
    return bytes > LARGE_BATCH_BYTES ? { bytes, isLargeBatch: true, ms: CLAIM_MS } : undefined;
  }

  #awaitsFirstAnswer({ route, isNotification }: Call): boolean {
    if (!route || isNotification || this.#sizes.has(route)) return false;
    const now = performance.now();
    const until = this.#awaitedUntil.get(route) ?? now + FIRST_ANSWER_MS;
    this.#awaitedUntil.set(route, until);
    return now < until;
  }

  /** Whether a large batch may start. If not, `wake` is called when it may. */
  admitsBatch(wake: () => void): boolean {
    if (this.#hasRoomForBatch) return true;
    this.#waiting.add(wake);
    return false;
  }

  take({ bytes, isLargeBatch }: Claim): void {
    this.#claimedBytes += bytes;
    if (isLargeBatch) this.#batchBytes += bytes;
  }

  giveBack({ bytes, isLargeBatch }: Claim): void {
    this.#claimedBytes -= bytes;
    if (!isLargeBatch) return;
    this.#batchBytes -= bytes;
    for (const wake of this.#waiting) {
      if (!this.#hasRoomForBatch) return;
      this.#waiting.delete(wake);
      wake();
    }
  }

  get #hasRoomForBatch(): boolean {
    return this.#batchBytes < this.limits.maxUnreadBytes / 2;
  }

  /** Notes the size of a reply. A large one counts at once, and fades over the next ones. */
  learn({ route, reply, error }: Call): void {
    if (!route || reply === undefined) return;
    // A refusal says nothing about the method's results.
    if (error && reply.length < SMALL_BYTES) return;
    const last = this.#sizes.get(route) ?? 0;
    const size = Math.max(reply.length, last - Math.ceil(last / 16));
    if (size !== last) this.#sizes.set(route, size);
  }

  /**
   * Hands on a result one microtask after the one before. Calls that end together would otherwise
   * all be encoded, on the heap, before the first reply is sent or counted.
   */
  inTurn(result: unknown): unknown {
    if (this.running <= FEW_MESSAGES) return result;
    this.#lastTurn = this.#lastTurn.then();
    return this.#lastTurn.then(() => result);
  }

  /** Sets how many bytes of replies wait on a connection. */
  count(debtor: Debtor, bytes: number): void {
    this.#unreadBytes += bytes - debtor.unreadBytes;
    debtor.unreadBytes = bytes;
    if (bytes > 0) {
      this.#debtors.add(debtor);
      const interval = this.limits.stallTimeoutMs / CHECKS_PER_TIMEOUT;
      this.#timer ??= setInterval(() => this.#dropStalled(), interval).unref();
    } else if (this.#debtors.delete(debtor) && this.#debtors.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
  }

  /** Drops peers, with no time to see whether they read, while far too much waits. */
  enforceCeiling(): void {
    while (this.#unreadBytes > this.limits.maxUnreadBytes * CEILING)
      [...this.#debtors].reduce((a, b) => (blame(b) > blame(a) ? b : a)).drop();
  }

  // Checks are counted, not time, so that a blocked event loop is not taken for a stalled peer.
  #dropStalled(): void {
    const max = this.limits.maxUnreadBytes;
    for (const debtor of this.#debtors) debtor.check();
    if (this.#unreadBytes <= max / 2) return;
    for (const debtor of [...this.#debtors].sort((a, b) => blame(b) - blame(a))) {
      if (this.#unreadBytes <= max / 2) return;
      const timeouts = this.#unreadBytes > max ? 1 : PATIENCE;
      if (debtor.quietChecks >= timeouts * CHECKS_PER_TIMEOUT) debtor.drop();
    }
  }
}

function blame({ unreadBytes, quietChecks, takenBytes = 0 }: Debtor): number {
  const hasRead = takenBytes > SYSTEM_BYTES;
  return unreadBytes * (quietChecks + 1) * (hasRead ? READER_BLAME : 1);
}
