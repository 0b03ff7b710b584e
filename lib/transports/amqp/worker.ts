import type { ConfirmChannel, ConsumeMessage, Options } from 'amqplib';
import { setTimeout as sleep } from 'node:timers/promises';
import { InternalError } from '../../protocol/standard-errors.js';
import type { RpcHeaders } from '../../server/context.js';
import type { RpcEndpoint, RpcReply } from '../../server/seams.js';
import { publish } from './broker.js';

/** Where a worker's messages go. */
export interface Routing {
  retryQueue: string;
  deadLetterQueue: string;
  replyExchange: string;
  maxDeliveries: number;
}

const DELIVERIES = 'x-rpc-deliveries';
const BUSY_MS = 1000;

/** Handles one delivery. It is acknowledged last, so a worker that dies leaves it to another. */
export async function work(
  message: ConsumeMessage,
  channel: ConfirmChannel,
  endpoint: RpcEndpoint,
  routing: Routing,
): Promise<void> {
  const { content, fields, properties } = message;
  const origin = { transport: 'amqp', headers: headersOf(message) };
  const { replyTo, correlationId } = properties as Options.Publish;
  const answer = async ({ body, mediaType }: RpcReply): Promise<void> => {
    // The bare media type: pjrpc refuses one with a charset.
    if (body !== undefined && replyTo)
      await publish(channel, routing.replyExchange, replyTo, Buffer.from(body), {
        correlationId,
        contentType: mediaType,
      });
  };

  if (fields.redelivered) {
    // The broker says that it came before, but not how often, so a copy carries the count.
    const deliveries = (Number(properties.headers?.[DELIVERIES]) || 0) + 1;
    const isDead = deliveries >= routing.maxDeliveries;
    const copy = {
      ...properties,
      userId: undefined,
      headers: { ...properties.headers, [DELIVERIES]: deliveries },
      ...(isDead ? { expiration: undefined } : timeLeft(message)),
    };
    await publish(
      channel,
      '',
      isDead ? routing.deadLetterQueue : routing.retryQueue,
      content,
      copy,
    );
    if (isDead) {
      endpoint.logger.error(
        `A message went to ${routing.deadLetterQueue}, as ${deliveries} deliveries of it were never finished`,
      );
      await answer(
        await endpoint.refuse(
          content,
          origin,
          new InternalError({ reason: 'deadLettered', deliveries }),
        ),
      );
    }
  } else {
    const reply = await endpoint.receive(content, origin);
    // A caller can hear that this worker is busy, and try again. Nobody would for a notification.
    if (reply.turnedAway === 'shuttingDown' || (reply.turnedAway && !replyTo)) {
      if (reply.turnedAway === 'busy') await sleep(BUSY_MS);
      return channel.nack(message);
    }
    await answer(reply);
  }
  channel.ack(message);
}

function headersOf({ properties: { headers = {}, contentType } }: ConsumeMessage): RpcHeaders {
  const texts = Object.entries({ ...headers, 'content-type': contentType as unknown })
    .filter(
      ([, value]: [string, unknown]) =>
        Buffer.isBuffer(value) || ['string', 'number', 'boolean'].includes(typeof value),
    )
    .map(([name, value]) => [name.toLowerCase(), String(value)] as const);
  return Object.fromEntries(texts);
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
