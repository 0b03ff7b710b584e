import type { ChannelModel, Message, Options } from 'amqplib';
import { randomUUID } from 'node:crypto';
import { Publisher } from './publisher.js';

// A returned message has no number, and a caller's own ids may repeat.
const COPY_ID = 'x-rpc-copy';

/** Puts copies of messages in queues, and makes sure that they arrive. */
export class Copier {
  readonly #publisher: Publisher;
  readonly #awaited = new Set<unknown>();

  constructor(
    connection: ChannelModel,
    private readonly declareQueues: () => Promise<unknown>,
  ) {
    this.#publisher = new Publisher(
      () => connection.createConfirmChannel(),
      ({ properties }) => this.#awaited.delete(properties.headers?.[COPY_ID]),
    );
  }

  /** Resolves once the queue has the copy. A queue that was deleted is declared again. */
  async copy(message: Message, queue: string, changes: Options.Publish): Promise<void> {
    if (await this.#isRouted(message, queue, changes)) return;
    await this.declareQueues();
    if (!(await this.#isRouted(message, queue, changes))) throw new Error('there is no such queue');
  }

  close(): void {
    this.#publisher.close();
  }

  async #isRouted(message: Message, queue: string, changes: Options.Publish): Promise<boolean> {
    const id = randomUUID();
    const changed = { ...message.properties, ...changes, userId: undefined, mandatory: true };
    // `CC` would send the copy to the queues that it names as well.
    const headers = { ...(changed.headers as object), CC: undefined, [COPY_ID]: id };
    this.#awaited.add(id);
    try {
      await this.#publisher.publish({
        exchange: '',
        key: queue,
        body: message.content,
        properties: () => ({ ...changed, headers }),
      });
      return this.#awaited.has(id);
    } finally {
      this.#awaited.delete(id);
    }
  }
}
