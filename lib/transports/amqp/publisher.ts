import type { ConfirmChannel, Message, Options } from 'amqplib';

/** The broker refused a message for its size, and routed none of it. */
export class TooLargeError extends Error {
  constructor(
    size: number,
    readonly max: number,
  ) {
    super(`${size} bytes are past the broker's max_message_size (${max})`);
  }
}

/** A queue would not take a message, as one that is full does. */
export class RejectedError extends Error {}

/** A message to publish. */
export interface Outgoing {
  exchange: string;
  key: string;
  body: Buffer;
  /** Called as the message leaves. Throwing withdraws it. */
  properties(): Options.Publish;
}

const SIZE_REFUSAL = /message size \d+ is larger than (?:configured )?max size (\d+)/;

/**
 * Publishes in order, with confirmations. The broker tells its size limit only by closing the
 * channel. So nothing is consumed on this one, and a message larger than any before it goes alone.
 */
export class Publisher {
  #channel: ConfirmChannel | undefined;
  #closedBy: Error | undefined;
  #line: Promise<unknown> = Promise.resolve();
  readonly #unconfirmed = new Set<Promise<void>>();
  #largestTaken = 0;
  #max = Infinity;
  #isClosed = false;

  /** `onReturn` gets a `mandatory` message that no queue took, before its confirmation. */
  constructor(
    private readonly open: () => Promise<ConfirmChannel>,
    private readonly onReturn: (message: Message) => void = () => undefined,
  ) {}

  /** Resolves when the broker has taken charge of the message. */
  publish(message: Outgoing): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#line = this.#line.then(() => this.#takeTurn(message, resolve)).catch(reject);
    });
  }

  close(): void {
    this.#isClosed = true;
    // Not at once: the connection may be in the middle of closing its channels.
    Promise.resolve()
      .then(() => this.#channel?.close())
      .catch(() => undefined);
  }

  /** Ends when the next message may leave. */
  async #takeTurn(message: Outgoing, onSent: (confirmed: Promise<void>) => void): Promise<void> {
    const size = message.body.length;
    if (size > this.#max) throw new TooLargeError(size, this.#max);
    if (size > this.#largestTaken) await Promise.allSettled(this.#unconfirmed);
    const channel = this.#channel ?? (await this.#reopen());
    const confirmed = this.#send(channel, message);
    onSent(confirmed);
    if (size > this.#largestTaken) {
      await confirmed;
      this.#largestTaken = size;
      return;
    }
    const forget = (): boolean => this.#unconfirmed.delete(confirmed);
    this.#unconfirmed.add(confirmed);
    confirmed.then(forget, forget);
  }

  async #reopen(): Promise<ConfirmChannel> {
    if (this.#isClosed) throw new Error('the channel was closed');
    const channel = await this.open();
    channel.on('error', (error: Error) => (this.#closedBy = error));
    channel.on('close', () => (this.#channel = undefined));
    channel.on('return', this.onReturn);
    this.#channel = channel;
    this.#closedBy = undefined;
    // A new channel may have a new limit.
    this.#largestTaken = 0;
    if (this.#isClosed) {
      this.close();
      throw new Error('the channel was closed');
    }
    return channel;
  }

  async #send(channel: ConfirmChannel, message: Outgoing): Promise<void> {
    const { exchange, key, body } = message;
    const failure = await new Promise<Error | null>((resolve) =>
      channel.publish(exchange, key, body, message.properties(), resolve),
    );
    if (!failure) return;
    if (this.#channel === channel) throw new RejectedError(`a queue for "${key}" rejected it`);
    const refusal = SIZE_REFUSAL.exec(this.#closedBy?.message ?? '');
    if (!refusal) throw this.#closedBy ?? failure;
    this.#max = Number(refusal[1]);
    throw new TooLargeError(body.length, this.#max);
  }
}
