import type { ChannelModel, ConfirmChannel, Message, Options } from 'amqplib';
import { randomUUID } from 'node:crypto';
import { RpcProtocolError, RpcTransportError } from '../../client/errors.js';
import type { RpcClientReply } from '../../client/seams/codec.js';
import type { RpcClientMessage, RpcClientTransport } from '../../client/seams/transport.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import { AMQP_RULES, Broker, loadAmqp, type AmqpOptions } from './broker.js';
import { Publisher, TooLargeError } from './publisher.js';

/** Options of `amqpClient()`. Give `queue`, or `routingKey` with `exchange`. */
export interface AmqpClientOptions extends AmqpOptions {
  queue?: string;
  /** Default: the default exchange. */
  exchange?: string;
  routingKey?: string;
  /** The name of this client's own reply queue. Default: one that the broker makes. */
  replyQueue?: string;
  /** Binds the reply queue to it, by the queue's name. */
  replyExchange?: string;
  /** Whether the broker writes messages to disk. Default: true. */
  persistent?: boolean;
  /** The most messages that wait for the broker or a reply. Default: 100,000. */
  maxPending?: number;
}

const RULES: Rules<AmqpClientOptions> = {
  ...AMQP_RULES,
  queue: is.text,
  exchange: is.text,
  routingKey: is.text,
  replyQueue: is.text,
  replyExchange: is.text,
  persistent: is.boolean,
  maxPending: is.count,
};

const DIRECT_REPLY_TO = 'amq.rabbitmq.reply-to';

interface Pending {
  isSent: boolean;
  settle(outcome?: Buffer | Error): void;
}

/** A client's transport to RabbitMQ workers. It connects with the first call, and reconnects. */
export function amqpClient(options: AmqpClientOptions): RpcClientTransport {
  checkOptions('amqpClient()', options, RULES, ['url']);
  const {
    queue,
    exchange = '',
    routingKey = queue,
    replyQueue = '',
    replyExchange,
    persistent = true,
    maxPending = 100_000,
  } = options;
  if (!routingKey) throw new Error('amqpClient(): give "queue", or "routingKey" with "exchange".');
  const library = loadAmqp('amqpClient()');
  const pending = new Map<unknown, Pending>();
  let broker: Broker | undefined;
  let publisher: Publisher;
  let replyTo = '';

  async function setUp(channel: ConfirmChannel, connection: ChannelModel): Promise<void> {
    ({ queue: replyTo } = await channel.assertQueue(replyQueue, {
      exclusive: true,
      durable: false,
      autoDelete: true,
    }));
    if (replyExchange) await channel.bindQueue(replyTo, replyExchange, replyTo);
    await channel.consume(
      replyTo,
      (reply) =>
        reply
          ? pending.get(reply.properties.correlationId)?.settle(reply.content)
          : void channel.close().catch(() => undefined),
      { noAck: true },
    );
    // The broker's direct replies work only for calls from the channel that consumes them.
    const open = async (): Promise<ConfirmChannel> =>
      replyQueue === DIRECT_REPLY_TO ? channel : connection.createConfirmChannel();
    const own = new Publisher(open, onReturn);
    publisher = own;
    channel.on('close', () => own.close());
  }

  function onReturn({ properties }: Message): void {
    pending.get(properties.messageId)?.settle(
      new RpcTransportError(`No queue takes the routing key "${routingKey}"`, {
        mayHaveRun: false,
      }),
    );
  }

  // The reply queue is gone with the channel, and so is every reply.
  function onLost(cause: Error): void {
    for (const each of pending.values())
      if (each.isSent)
        each.settle(new RpcTransportError(`The broker was lost: ${cause.message}`, { cause }));
  }

  async function deliver(message: RpcClientMessage, id: string, entry: Pending): Promise<void> {
    const deadline = performance.now() + message.timeoutMs;
    broker ??= new Broker(library, options, setUp, onLost);
    await broker.ready();
    if (!pending.has(id)) return;
    const isCall = message.requests.some((request) => request.id !== undefined);
    const properties = (): Options.Publish => {
      if (!pending.has(id)) throw new Error('its caller gave up');
      entry.isSent = true;
      // Nobody waits for a call after its time. A notification waits for a worker as long as it takes.
      const forCall = isCall && {
        replyTo,
        correlationId: id,
        expiration: Math.ceil(Math.min(Math.max(deadline - performance.now(), 0), 2 ** 31)),
        timestamp: Math.floor(Date.now() / 1000),
      };
      return {
        messageId: id,
        mandatory: true,
        persistent,
        headers: message.headers,
        contentType: message.codec.mediaTypes[0],
        ...forCall,
      };
    };
    const body = Buffer.from(message.body);
    await publisher.publish({ exchange, key: routingKey as string, body, properties });
    if (!isCall) entry.settle();
  }

  return {
    async send(message): Promise<RpcClientReply[]> {
      if (pending.size >= maxPending)
        throw new RpcTransportError(`Past the limit maxPending (${maxPending})`, {
          mayHaveRun: false,
        });
      const id = randomUUID();
      const body = await new Promise<Buffer | undefined>((resolve, reject) => {
        const entry: Pending = {
          isSent: false,
          settle(outcome) {
            pending.delete(id);
            if (outcome instanceof Error) reject(outcome);
            else resolve(outcome);
          },
        };
        pending.set(id, entry);
        message.onGiveUp = (_, isLast) => {
          if (isLast) entry.settle();
        };
        deliver(message, id, entry).catch((cause: Error) =>
          entry.settle(
            new RpcTransportError(`The broker did not take the message: ${cause.message}`, {
              cause,
              mayHaveRun: entry.isSent && !(cause instanceof TooLargeError),
            }),
          ),
        );
      });
      try {
        if (Number(body?.length) > message.maxResponseBytes)
          throw new Error(`past the limit maxResponseBytes (${message.maxResponseBytes})`);
        return body ? message.codec.decodeReplies(body, message.requests) : [];
      } catch (cause) {
        throw new RpcProtocolError(`The reply cannot be read: ${(cause as Error).message}`, {
          cause,
        });
      }
    },
    close: () => broker?.close(),
  };
}
