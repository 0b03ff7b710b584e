import { withDeadline } from '../../support/deadline.js';
import { RpcTransportError } from '../errors.js';
import type { RpcClientTransport } from '../seams/transport.js';

/** One instance of a server: a `url`, or a `host` and a `port`. */
export interface RpcNode {
  url?: string;
  host?: string;
  port?: number;
  /** Its share under the strategy `'weighted'`. Default: 1. */
  weight?: number;
  /** A node serves only while none with a lower number can. Default: 0. */
  priority?: number;
}

/** Tells the nodes that there are now. */
export type RpcResolver = () =>
  readonly (string | RpcNode)[] | Promise<readonly (string | RpcNode)[]>;

/** A node, with what this client knows of it. */
export interface Member {
  node: RpcNode;
  transport: RpcClientTransport;
  inFlight: number;
  /** It is set aside until this time. */
  asideUntil: number;
  /** What it is owed, for spreading by weight. */
  credit: number;
  isGone: boolean;
}

const RESOLVE_MS = 10_000;
const RETRY_MS = 1000;

/** The nodes of one client. The last known ones serve while the resolver fails. */
export class Nodes {
  #members = new Map<string, Member>();
  readonly #closed = new WeakSet<Member>();
  #askedAt = -Infinity;
  #asking: Promise<void> | undefined;
  #lastError: unknown;

  constructor(
    private readonly resolver: RpcResolver,
    private readonly connect: (node: RpcNode) => RpcClientTransport,
    private readonly refreshMs: number,
  ) {}

  /** Waits for the resolver only when no node is known, or when told to. */
  async list(mustAsk = false): Promise<Member[]> {
    const isUrgent = mustAsk || this.#members.size === 0;
    if (this.#isDue(isUrgent)) {
      this.#asking ??= this.#ask().finally(() => {
        this.#asking = undefined;
      });
    }
    if (isUrgent) await this.#asking;
    if (this.#members.size > 0) return [...this.#members.values()];
    const reason = (this.#lastError as Error | undefined)?.message ?? 'the resolver knows none';
    throw new RpcTransportError(`There is no node: ${reason}`, {
      cause: this.#lastError,
      mayHaveRun: false,
    });
  }

  /** Closes a node that is gone, once its last call has ended. */
  release(member: Member): void {
    if (!member.isGone || member.inFlight > 0 || this.#closed.has(member)) return;
    this.#closed.add(member);
    void Promise.resolve(member.transport.close?.()).catch(() => undefined);
  }

  async close(): Promise<void> {
    for (const { transport } of this.#members.values()) await transport.close?.();
  }

  #isDue(isUrgent: boolean): boolean {
    const pauseMs = isUrgent ? Math.min(RETRY_MS, this.refreshMs) : this.refreshMs;
    return Date.now() - this.#askedAt >= pauseMs;
  }

  #newMember(node: RpcNode): Member {
    const transport = this.connect(node);
    return { node, transport, inFlight: 0, asideUntil: 0, credit: 0, isGone: false };
  }

  async #ask(): Promise<void> {
    try {
      const late = new Error('the resolver did not answer');
      const found = await withDeadline(this.resolver(), RESOLVE_MS, late);
      const nodes = found.map((node) => (typeof node === 'string' ? { url: node } : node));
      const next = new Map<string, Member>();
      for (const node of nodes) {
        const key = node.url ?? `${node.host} ${node.port}`;
        const member = next.get(key) ?? this.#members.get(key) ?? this.#newMember(node);
        member.node = node;
        next.set(key, member);
      }
      for (const [key, member] of this.#members) {
        if (next.has(key)) continue;
        member.isGone = true;
        this.release(member);
      }
      this.#members = next;
      this.#lastError = undefined;
    } catch (error) {
      this.#lastError = error;
    } finally {
      this.#askedAt = Date.now();
    }
  }
}
