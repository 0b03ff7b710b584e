import type { ChannelModel, ConfirmChannel, ConsumeMessage, Options } from 'amqplib';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { InternalError } from '../../protocol/standard-errors.js';
import { escapeText } from '../../server/log.js';
import type { RpcEndpoint } from '../../server/seams/endpoint.js';
import type { RpcOrigin, RpcReply } from '../../server/seams/message.js';
import { Copier } from './copier.js';
import { fitReply } from './fit-reply.js';
import { Publisher, RejectedError, TooLargeError } from './publisher.js';
import type { QueueNames } from './side-queues.js';

/** Where a worker's messages go. */
export interface Routing extends QueueNames {
  replyExchange: string;
  maxDeliveries: number;
  declareQueues(): Promise<unknown>;
}

const DELIVERIES = 'x-rpc-deliveries';
const SETTLED = 'x-rpc-settled';
const LONGEST_WAIT_MS = 5000;
// About a minute in all, well within the time that a broker gives a consumer.
const WAITS_MS = [250, 500, 1000, 2000, ...Array<number>(12).fill(LONGEST_WAIT_MS)];

/** Handles the deliveries of one channel. Each is acknowledged last, so a worker that dies leaves it to another. */
export class Worker {
  readonly #stopping = new AbortController();
  readonly #replies: Publisher;
  readonly #copier: Copier;

  constructor(
    private readonly channel: ConfirmChannel,
    connection: ChannelModel,
    private readonly endpoint: RpcEndpoint,
    private readonly routing: Routing,
  ) {
    setMaxListeners(0, this.#stopping.signal);
    this.#replies = new Publisher(() => connection.createConfirmChannel());
    this.#copier = new Copier(connection, () => routing.declareQueues());
    channel.on('close', () => {
      this.stop();
      this.#replies.close();
      this.#copier.close();
    });
  }

  /** Ends the waiting of notifications that were turned away, and of copies that no queue takes. */
  stop(): void {
    this.#stopping.abort();
  }

  async handle(message: ConsumeMessage): Promise<void> {
    if (message.fields.redelivered) return this.#count(message);
    // A reply needs the outcome of every call, so only a batch without one can be taken up halfway.
    const settled = message.properties.replyTo ? undefined : settledOf(message);
    let reply = await this.endpoint.receive(message.content, { ...originOf(message), settled });
    // A caller can hear that it was turned away, and try again. Nobody would for a notification.
    const mustWait = (): boolean =>
      !message.properties.replyTo && !!reply.turnedAway && reply.turnedAway !== 'shuttingDown';
    for (const waitMs of WAITS_MS) {
      if (!mustWait() || !(await this.#wait(waitMs))) break;
      reply = await this.endpoint.retry(reply);
    }
    const isUnfinished = reply.turnedAway === 'shuttingDown' || reply.isCutOff;
    if (isUnfinished && !settled?.size) return this.channel.nack(message);
    // A copy, since a redelivery would count against it, and would repeat what has run.
    if (isUnfinished || mustWait()) {
      const headers = { ...message.properties.headers, [SETTLED]: [...(settled ?? [])].join() };
      await this.#move(message, this.routing.queue, () => ({ headers, ...timeLeft(message) }));
      return;
    }
    await this.#answer(message, reply);
    this.channel.ack(message);
  }

  /** False if the worker stopped first. */
  #wait(ms: number): Promise<boolean> {
    return sleep(ms, true, { signal: this.#stopping.signal }).catch(() => false);
  }

  // The broker says that it came before, but not how often, so a copy carries the count.
  async #count(message: ConsumeMessage): Promise<void> {
    const { queue, retryQueue, deadLetterQueue, maxDeliveries } = this.routing;
    const deliveries = (Number(message.properties.headers?.[DELIVERIES]) || 0) + 1;
    const headers = { ...message.properties.headers, [DELIVERIES]: deliveries };
    if (deliveries < maxDeliveries) {
      // Most workers die for no fault of a message, so where tries can be spared the second is at full pace.
      const next = deliveries === 1 && maxDeliveries > 3 ? queue : retryQueue;
      await this.#move(message, next, () => ({ headers, ...timeLeft(message) }));
      return;
    }
    // Before the answer, which may be the very thing that fails.
    const forGood = { headers, expiration: undefined };
    if (!(await this.#move(message, deadLetterQueue, () => forGood))) return;
    this.endpoint.logger.error(
      `A message went to ${deadLetterQueue}, as ${deliveries} deliveries of it were never finished`,
    );
    const error = new InternalError({ reason: 'deadLettered', deliveries });
    await this.#answer(
      message,
      await this.endpoint.refuse(message.content, originOf(message), error),
    );
  }

  /**
   * Holds the message until the queue has its copy: handed back, it would return at once.
   * False if the worker stopped first, which leaves the message to the broker.
   */
  async #move(
    message: ConsumeMessage,
    queue: string,
    changes: () => Options.Publish,
  ): Promise<boolean> {
    for (let tries = 0; ; tries++) {
      try {
        await this.#copier.copy(message, queue, changes());
        break;
      } catch (error) {
        if (tries === 0 && !this.#stopping.signal.aborted)
          this.endpoint.logger.error(
            `A message is held until ${queue} takes it: ${(error as Error).message}`,
          );
        if (!(await this.#wait(WAITS_MS[tries] ?? LONGEST_WAIT_MS))) return false;
      }
    }
    this.channel.ack(message);
    return true;
  }

  async #answer({ properties }: ConsumeMessage, reply: RpcReply): Promise<void> {
    const { replyTo, correlationId } = properties as Options.Publish;
    if (reply.body === undefined || !replyTo) return;
    const send = (body: string): Promise<void> =>
      this.#replies.publish({
        exchange: this.routing.replyExchange,
        key: replyTo,
        body: Buffer.from(body),
        // The bare media type: pjrpc refuses one with a charset.
        properties: () => ({ correlationId, contentType: reply.mediaType }),
      });
    try {
      await send(reply.body).catch((error: unknown) => {
        if (!(error instanceof TooLargeError)) throw error;
        this.endpoint.logger.error(`A reply was replaced with -32008: ${error.message}`);
        return send(fitReply(reply, error.max));
      });
    } catch (error) {
      // Running the method again would end the same way.
      if (!(error instanceof TooLargeError || error instanceof RejectedError)) throw error;
      this.endpoint.logger.error(`A reply was dropped: ${escapeText(error.message)}`);
    }
  }
}

/** The positions in a batch of the calls that an earlier delivery has run. */
function settledOf({ properties }: ConsumeMessage): Set<number> {
  const positions: unknown = properties.headers?.[SETTLED];
  if (typeof positions !== 'string' || positions === '') return new Set();
  return new Set(positions.split(',').map(Number));
}

function originOf({ properties: { headers = {}, contentType } }: ConsumeMessage): RpcOrigin {
  const texts = Object.entries({ ...headers, 'content-type': contentType as unknown })
    .filter(
      ([, value]: [string, unknown]) =>
        Buffer.isBuffer(value) || ['string', 'number', 'boolean'].includes(typeof value),
    )
    .map(([name, value]) => [name.toLowerCase(), String(value)] as const);
  return { transport: 'amqp', headers: Object.fromEntries(texts) };
}

// A copy's time would start anew. The timestamp is in whole seconds, rounded down.
function timeLeft({ properties }: ConsumeMessage): Options.Publish {
  const { timestamp, expiration } = properties as Options.Publish;
  if (!timestamp || expiration === undefined) return {};
  const spent = Math.max(0, Date.now() - (timestamp + 1) * 1000);
  return {
    timestamp: Math.floor(Date.now() / 1000),
    expiration: Math.max(0, Number(expiration) - spent),
  };
}
