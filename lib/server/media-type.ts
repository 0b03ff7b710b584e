import type { RpcCodec } from '../protocol/codec.js';

/** How to read a message. */
export interface Format {
  codec: RpcCodec;
  charset: string | undefined;
}

/** The media type and the charset in a `Content-Type`. */
export function parseContentType(header: string): { type: string; charset: string | undefined } {
  const end = header.indexOf(';');
  if (end < 0) return { type: header.trim().toLowerCase(), charset: undefined };
  return {
    type: header.slice(0, end).trim().toLowerCase(),
    charset: /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(header)?.[1]?.toLowerCase(),
  };
}

/** The first codec that reads a `Content-Type`, with the declared charset. */
export function formatOf(header: string, codecs: readonly RpcCodec[]): Format | undefined {
  const { type, charset } = parseContentType(header);
  const codec = codecs.find(({ mediaTypes }) => mediaTypes.includes(type));
  return codec && { codec, charset };
}
