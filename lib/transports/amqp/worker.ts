import type { ConfirmChannel, ConsumeMessage, Options } from 'amqplib';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { InternalError } from '../../protocol/standard-errors.js';
import type { RpcEndpoint, RpcOrigin, RpcReply } from '../../server/seams.js';
import { publish } from './broker.js';

/** Where a worker's messages go. */
export interface Routing {
  queue: string;
  retryQueue: string;
  deadLetterQueue: string;
  replyExchange: string;
  maxDeliveries: number;
}

const DELIVERIES = 'x-rpc-deliveries';
// About a minute in all, well within the time that a broker gives a consumer.
const WAITS_MS = [250, 500, 1000, 2000, ...Array<number>(12).fill(5000)];

/** Handles the deliveries of one channel. Each is acknowledged last, so a worker that dies leaves it to another. */
export class Worker {
  readonly #stopping = new AbortController();

  constructor(
    private readonly channel: ConfirmChannel,
    private readonly endpoint: RpcEndpoint,
    private readonly routing: Routing,
  ) {
    setMaxListeners(0, this.#stopping.signal);
    channel.on('close', () => this.stop());
  }

  /** Ends the waiting of notifications that were turned away. */
  stop(): void {
    this.#stopping.abort();
  }

  async handle(message: ConsumeMessage): Promise<void> {
    if (message.fields.redelivered) return this.#count(message);
    let reply = await this.endpoint.receive(message.content, originOf(message));
    // A caller can hear that it was turned away, and try again. Nobody would for a notification.
    const mustWait = (): boolean =>
      !message.properties.replyTo && !!reply.turnedAway && reply.turnedAway !== 'shuttingDown';
    const { signal } = this.#stopping;
    for (const waitMs of WAITS_MS) {
      if (!mustWait() || !(await sleep(waitMs, true, { signal }).catch(() => false))) break;
      reply = await this.endpoint.retry(reply);
    }
    if (reply.turnedAway === 'shuttingDown') return this.channel.nack(message);
    // A copy, since a redelivery would count against it.
    if (mustWait()) await this.#copy(message, this.routing.queue, timeLeft(message));
    else await this.#answer(message, reply);
    this.channel.ack(message);
  }

  // The broker says that it came before, but not how often, so a copy carries the count.
  async #count(message: ConsumeMessage): Promise<void> {
    const { queue, retryQueue, deadLetterQueue, maxDeliveries } = this.routing;
    const deliveries = (Number(message.properties.headers?.[DELIVERIES]) || 0) + 1;
    const headers = { ...message.properties.headers, [DELIVERIES]: deliveries };
    if (deliveries < maxDeliveries) {
      // Most workers die for no fault of a message, so where tries can be spared the second is at full pace.
      const next = deliveries === 1 && maxDeliveries > 3 ? queue : retryQueue;
      await this.#copy(message, next, { headers, ...timeLeft(message) });
      return this.channel.ack(message);
    }
    await this.#copy(message, deadLetterQueue, { headers, expiration: undefined });
    // Before the answer, which may be the very thing that fails.
    this.channel.ack(message);
    this.endpoint.logger.error(
      `A message went to ${deadLetterQueue}, as ${deliveries} deliveries of it were never finished`,
    );
    const error = new InternalError({ reason: 'deadLettered', deliveries });
    await this.#answer(
      message,
      await this.endpoint.refuse(message.content, originOf(message), error),
    );
  }

  #copy(
    { content, properties }: ConsumeMessage,
    queue: string,
    changes: Options.Publish,
  ): Promise<void> {
    return publish(this.channel, '', queue, content, {
      ...properties,
      userId: undefined,
      ...changes,
    });
  }

  async #answer({ properties }: ConsumeMessage, { body, mediaType }: RpcReply): Promise<void> {
    const { replyTo, correlationId } = properties as Options.Publish;
    if (body === undefined || !replyTo) return;
    // The bare media type: pjrpc refuses one with a charset.
    const options = { correlationId, contentType: mediaType };
    await publish(this.channel, this.routing.replyExchange, replyTo, Buffer.from(body), options);
  }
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
