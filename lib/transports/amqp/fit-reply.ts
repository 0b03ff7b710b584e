import { ResponseTooLargeError } from '../../protocol/standard-errors.js';
import type { Exchange } from '../../server/dispatch/exchange.js';
import type { RpcReply } from '../../server/seams/message.js';

/** The reply within `max` bytes: its largest answers give way to -32008, and no call runs again. */
export function fitReply(reply: RpcReply, max: number): string {
  const exchange = reply as Exchange;
  const { calls, codec, isBatch, isRefused } = exchange;
  const error = new ResponseTooLargeError({ limit: 'max_message_size', max });
  const answers = calls.flatMap((call) => {
    const text = exchange.replyOf(call);
    return text === undefined
      ? []
      : [{ request: call.request, text, size: Buffer.byteLength(text) }];
  });
  let excess = Buffer.byteLength(reply.body ?? '') - max;
  for (const answer of [...answers].sort((a, b) => b.size - a.size)) {
    const text = codec.encodeError(error, isRefused ? undefined : answer.request);
    const saved = answer.size - Buffer.byteLength(text);
    if (saved <= 0) continue;
    answer.text = text;
    excess -= saved;
    if (excess <= 0) return isBatch ? codec.encodeBatch(answers.map((each) => each.text)) : text;
  }
  // Not even the errors fit, so one stands for the whole message.
  return codec.encodeError(error, undefined);
}
