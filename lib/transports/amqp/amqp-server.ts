import type { ChannelModel, ConfirmChannel } from 'amqplib';
import { logThrown } from '../../server/log.js';
import type { RpcEndpoint } from '../../server/seams/endpoint.js';
import type { RpcTransport } from '../../server/seams/transport.js';
import { Bag } from '../../support/bag.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import { withDeadline } from '../../support/deadline.js';
import { AMQP_RULES, Broker, loadAmqp, type AmqpOptions } from './broker.js';
import { declareSideQueues, isQuorumQueue } from './side-queues.js';
import { Worker } from './worker.js';

/** How a queue or an exchange is declared; it must match what exists. */
export interface AmqpDeclaration {
  durable?: boolean;
  autoDelete?: boolean;
  arguments?: Record<string, unknown>;
}

/** Options of `amqpServer()`. */
export interface AmqpServerOptions extends AmqpOptions {
  /** The queue that the workers compete on. */
  queue: string;
  /** `false` uses a queue that exists. Default: `{ durable: true }`. */
  queueOptions?: AmqpDeclaration | false;
  /** Binds the queue to it. */
  exchange?: string;
  /** `false` uses an exchange that exists. Default: `{ type: 'direct', durable: true }`. */
  exchangeOptions?: (AmqpDeclaration & { type?: string }) | false;
  /** Default: the queue's name. */
  routingKey?: string;
  /** It must exist. Default: the default exchange. */
  replyExchange?: string;
  /** How many messages one worker runs at a time. Default: 32. */
  prefetch?: number;
  /** After so many unfinished deliveries, a message goes to `<queue>.dead`. Default: 5. */
  maxDeliveries?: number;
}

const declaration = is.either(is.object, is.oneOf(false));
const RULES: Rules<AmqpServerOptions> = {
  ...AMQP_RULES,
  queue: is.text,
  queueOptions: declaration,
  exchange: is.text,
  exchangeOptions: declaration,
  routingKey: is.text,
  replyExchange: is.text,
  prefetch: is.integer(1, 65535),
  maxDeliveries: is.count,
};

/** Serves an endpoint from a RabbitMQ queue. Each message is run at least once. */
export function amqpServer(options: AmqpServerOptions): RpcTransport {
  checkOptions('amqpServer()', options, RULES, ['url', 'queue']);
  const library = loadAmqp('amqpServer()');
  const {
    queue,
    queueOptions = {},
    exchange,
    exchangeOptions = {},
    routingKey = queue,
    replyExchange = '',
    prefetch = 32,
    maxDeliveries = 5,
  } = options;
  const routing = {
    queue,
    retryQueue: `${queue}.retry`,
    deadLetterQueue: `${queue}.dead`,
    replyExchange,
    maxDeliveries,
  };
  const running = new Bag<Promise<void>>();
  const consumers = new Map<string, string>();
  let broker: Broker | undefined;
  let worker: Worker | undefined;
  let isPaused = false;

  async function declareWorkQueue(channel: ConfirmChannel): Promise<void> {
    await (queueOptions ? channel.assertQueue(queue, queueOptions) : channel.checkQueue(queue));
    if (exchange && exchangeOptions)
      await channel.assertExchange(exchange, exchangeOptions.type ?? 'direct', exchangeOptions);
    if (exchange) await channel.bindQueue(queue, exchange, routingKey);
  }

  async function setUp(
    channel: ConfirmChannel,
    connection: ChannelModel,
    endpoint: RpcEndpoint,
  ): Promise<void> {
    await declareWorkQueue(channel);
    if (replyExchange) await channel.checkExchange(replyExchange);
    const isQuorum = queueOptions
      ? queueOptions.arguments?.['x-queue-type'] === 'quorum'
      : await isQuorumQueue(connection, queue);
    const declareQueues = (): Promise<string[]> => declareSideQueues(connection, routing, isQuorum);
    const kept = await declareQueues();
    if (isQuorum && kept.length > 0)
      endpoint.logger.warn(
        `amqpServer() uses ${kept.join(' and ')} as found. If one is a classic queue, delete it once it is empty, and it comes back as a quorum queue`,
      );
    const own = new Worker(channel, connection, endpoint, { ...routing, declareQueues });
    worker = own;
    // Closing hands the messages back to the broker, and a new channel declares everything again.
    const close = (): Promise<void> => channel.close().catch(() => undefined);
    let restoring: Promise<unknown> = Promise.resolve();

    async function consume(name: string, count: number): Promise<void> {
      if (isPaused) return;
      const taken = new Set<Promise<void>>();
      // On the same channel, or the other queue's calls in flight would run again.
      const restore = async (): Promise<void> => {
        if (name === queue) await declareWorkQueue(channel);
        else await declareQueues();
        // Their late acknowledgements would count for the new queue's messages.
        await Promise.all(taken);
        await consume(name, count);
      };
      await channel.prefetch(count);
      const { consumerTag } = await channel.consume(name, (message) => {
        if (!message) {
          // The queue was deleted. One at a time, since `prefetch` is for the next consumer.
          restoring = restoring.then(restore).catch(close);
          return;
        }
        const done = own
          .handle(message)
          .catch(close)
          .finally(() => {
            running.delete(ticket);
            taken.delete(done);
          });
        const ticket = running.add(done);
        taken.add(done);
      });
      consumers.set(name, consumerTag);
    }

    consumers.clear();
    // Later tries go one at a time, so that a message that kills its worker takes no other along.
    restoring = consume(routing.retryQueue, 1).then(() => consume(queue, prefetch));
    await restoring;
  }

  return {
    async start(endpoint) {
      isPaused = false;
      const onLost = (error: Error): void => {
        if (isPaused) return;
        logThrown(
          endpoint.logger,
          `amqpServer() lost its channel to ${queue}, and will reconnect`,
          error.message,
        );
      };
      const opened = new Broker(
        library,
        options,
        (channel, connection) => setUp(channel, connection, endpoint),
        onLost,
      );
      broker = opened;
      await opened.ready().catch(async (cause: Error) => {
        isPaused = true;
        await opened.close();
        throw new Error(`amqpServer() cannot serve the queue "${queue}". ${cause.message}`, {
          cause,
        });
      });
    },
    async pause() {
      isPaused = true;
      worker?.stop();
      await withDeadline(
        Promise.allSettled(
          [...consumers.values()].map(async (tag) => broker?.channel?.cancel(tag)),
        ),
        2000,
        'The broker',
      );
    },
    async stop() {
      await withDeadline(Promise.all(running.items()), 2000, 'The broker').finally(() =>
        broker?.close(),
      );
    },
  };
}
