import type { ChannelModel, ConfirmChannel } from 'amqplib';

/** The work queue, and the two beside it. */
export interface QueueNames {
  queue: string;
  retryQueue: string;
  deadLetterQueue: string;
}

const PRECONDITION_FAILED = 406;
const MISSING_ARGUMENT =
  /inequivalent arg '([^']+)'.* received none but current is the value '(.*)' of type '(\w+)'/;
// RabbitMQ 4 drops a message after 20 deliveries, and version 3 has no value for "never".
const QUORUM = { 'x-queue-type': 'quorum', 'x-delivery-limit': 2 ** 31 - 1 };

/** Declares `.retry` and `.dead`. Returns the names of those that exist in another form, and stay so. */
export async function declareSideQueues(
  connection: ChannelModel,
  { retryQueue, deadLetterQueue }: QueueNames,
  isQuorum: boolean,
): Promise<string[]> {
  const retryArguments = {
    ...QUORUM,
    'x-dead-letter-exchange': '',
    'x-dead-letter-routing-key': deadLetterQueue,
    'x-dead-letter-strategy': 'at-least-once',
    // Without it the broker ignores the strategy.
    'x-overflow': 'reject-publish',
  };
  const kept: string[] = [];
  for (const [name, quorumArguments] of [
    [deadLetterQueue, QUORUM],
    [retryQueue, retryArguments],
  ] as const) {
    const refusal = await declare(connection, name, isQuorum ? quorumArguments : {});
    if (refusal?.code === PRECONDITION_FAILED) {
      await aside(connection, (channel) => channel.checkQueue(name));
      kept.push(name);
    } else if (refusal) {
      throw refusal;
    }
  }
  return kept;
}

/**
 * Whether a queue that exists is a quorum queue. AMQP cannot ask, but the broker accepts only a
 * declaration that matches, and each refusal names one argument that was left out.
 */
export async function isQuorumQueue(connection: ChannelModel, queue: string): Promise<boolean> {
  const known: Record<string, unknown> = { 'x-queue-type': 'quorum' };
  for (;;) {
    const refusal = await declare(connection, queue, known);
    if (!refusal) return true;
    const [, name, value, type] = MISSING_ARGUMENT.exec(refusal.message) ?? [];
    if (!name || name in known) return false;
    if (type === 'longstr') known[name] = value;
    else known[name] = type === 'bool' ? value === 'true' : Number(value);
  }
}

/** Resolves with the refusal, if there is one. */
function declare(
  connection: ChannelModel,
  name: string,
  values: object,
): Promise<(Error & { code?: number }) | undefined> {
  return aside(connection, (channel) =>
    channel.assertQueue(name, { durable: true, arguments: values }).then(
      () => undefined,
      (refusal: Error) => refusal,
    ),
  );
}

// A refusal closes its channel, so it must not be one with messages in flight.
async function aside<T>(
  connection: ChannelModel,
  work: (channel: ConfirmChannel) => Promise<T>,
): Promise<T> {
  const channel = await connection.createConfirmChannel();
  let isOpen = true;
  channel.on('error', () => undefined).on('close', () => (isOpen = false));
  try {
    return await work(channel);
  } finally {
    if (isOpen) await channel.close();
  }
}
