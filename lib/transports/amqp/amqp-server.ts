import type { ConfirmChannel } from 'amqplib';
import { logThrown } from '../../server/log.js';
import type { RpcEndpoint, RpcTransport } from '../../server/seams.js';
import { Bag } from '../../support/bag.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import { withDeadline } from '../../support/deadline.js';
import { AMQP_RULES, Broker, loadAmqp, type AmqpOptions } from './broker.js';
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
  let consumers: string[] = [];
  let broker: Broker | undefined;
  let worker: Worker | undefined;
  let isPaused = false;

  async function setUp(channel: ConfirmChannel, endpoint: RpcEndpoint): Promise<void> {
    await (queueOptions ? channel.assertQueue(queue, queueOptions) : channel.checkQueue(queue));
    for (const name of [routing.retryQueue, routing.deadLetterQueue])
      await channel.assertQueue(name, { durable: true });
    if (exchange && exchangeOptions)
      await channel.assertExchange(exchange, exchangeOptions.type ?? 'direct', exchangeOptions);
    if (exchange) await channel.bindQueue(queue, exchange, routingKey);
    if (replyExchange) await channel.checkExchange(replyExchange);
    const own = (worker = new Worker(channel, endpoint, routing));
    consumers = [];
    // Later tries go one at a time, so that a message that kills its worker takes no other along.
    for (const [name, count] of isPaused
      ? []
      : ([
          [routing.retryQueue, 1],
          [queue, prefetch],
        ] as const)) {
      await channel.prefetch(count);
      const { consumerTag } = await channel.consume(name, (message) => {
        // The queue was deleted. A new channel declares it again.
        if (!message) return void channel.close().catch(() => undefined);
        const done = own
          .handle(message)
          // Closing hands the message back to the broker.
          .catch(() => channel.close().catch(() => undefined))
          .finally(() => running.delete(ticket));
        const ticket = running.add(done);
      });
      consumers.push(consumerTag);
    }
  }

  return {
    async start(endpoint) {
      isPaused = false;
      const onLost = (error: Error): void =>
        void (
          isPaused ||
          logThrown(
            endpoint.logger,
            `amqpServer() lost its channel to ${queue}, and will reconnect`,
            error.message,
          )
        );
      const opened = (broker = new Broker(
        library,
        options,
        (channel) => setUp(channel, endpoint),
        onLost,
      ));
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
        Promise.allSettled(consumers.map(async (tag) => broker?.channel?.cancel(tag))),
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
