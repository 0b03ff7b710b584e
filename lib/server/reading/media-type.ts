import type { RpcCodec, RpcDecodeOptions } from '../../protocol/codec.js';
import type { ParsedSize } from './parsed-size.js';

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

/** Makes the choice among codecs that share a media type; nothing where none do. */
export function codecChooser(
  codecs: readonly RpcCodec[],
):
  | ((
      byType: RpcCodec,
      body: Uint8Array | string,
      options: RpcDecodeOptions,
      parsed: ParsedSize,
    ) => RpcCodec)
  | undefined {
  const rivals = new Map(codecs.map((codec) => [codec, rivalsOf(codec, codecs)]));
  if ([...rivals.values()].every((group) => group.length === 1)) return undefined;
  return (byType, body, options, parsed) => {
    const group = rivals.get(byType) ?? [];
    return (
      group.find((codec) => parsed.during(() => codec.claims?.(body, options))) ??
      group.find((codec) => !codec.claims) ??
      byType
    );
  };
}

/** The codecs that read the main media type of this one, itself included. */
export function rivalsOf(codec: RpcCodec, codecs: readonly RpcCodec[]): RpcCodec[] {
  return codecs.filter(({ mediaTypes }) => mediaTypes.includes(codec.mediaTypes[0]));
}
