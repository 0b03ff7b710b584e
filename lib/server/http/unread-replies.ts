import type { Socket } from 'node:net';
import { isLarge, leftOfWrite } from '../../support/socket-writes.js';
import { ReplyBudget, type Debtor } from '../connection/reply-budget.js';
import type { RpcLimits } from '../settings/limits.js';
import type { HttpOrigin } from './http-origin.js';
import type { HttpReply } from './http-reply.js';

/**
 * The large HTTP replies that are complete, and wait for their callers. Only a caller that has
 * stalled is dropped: nothing paces HTTP requests, so good callers alone could reach a ceiling.
 */
export class UnreadReplies {
  readonly #budget: ReplyBudget;
  readonly #callers = new WeakMap<Socket, Caller>();

  constructor(limits: Required<RpcLimits>) {
    this.#budget = new ReplyBudget(limits);
  }

  /** Counts a reply that is about to be sent, until it has left. */
  watch(origin: HttpOrigin, { body, rest }: HttpReply): void {
    if (rest) void rest.then((bytes) => this.#count(origin, bytes));
    else if ((typeof body === 'string' || Buffer.isBuffer(body)) && isLarge(body))
      this.#count(origin, body.length);
  }

  #count({ raw, rawResponse }: HttpOrigin, bytes: number): void {
    const { socket } = raw;
    // The socket of HTTP/2 does not show which of its streams is being read.
    if (raw.httpVersionMajor !== 1 || socket.destroyed || rawResponse.writableFinished) return;
    const caller = this.#callers.get(socket) ?? new Caller(socket, this.#budget);
    this.#callers.set(socket, caller);
    caller.add(bytes);
    rawResponse.once('finish', () => caller.add(-bytes));
  }
}

/** One socket, on which several replies may wait in line. */
class Caller implements Debtor {
  unreadBytes = 0;
  quietChecks = 0;
  #progress = '';

  constructor(
    private readonly socket: Socket,
    private readonly budget: ReplyBudget,
  ) {
    socket.once('close', () => budget.count(this, 0));
  }

  add(bytes: number): void {
    if (this.unreadBytes === 0) this.quietChecks = 0;
    this.budget.count(this, this.socket.destroyed ? 0 : this.unreadBytes + bytes);
  }

  check(): void {
    const progress = `${this.socket.bytesWritten} ${leftOfWrite(this.socket)}`;
    this.quietChecks = progress === this.#progress ? this.quietChecks + 1 : 0;
    this.#progress = progress;
  }

  drop(): void {
    this.budget.count(this, 0);
    this.socket.destroy();
  }
}
