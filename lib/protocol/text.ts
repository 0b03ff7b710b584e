import { ParseError } from './standard-errors.js';

const utf8 = new TextDecoder('utf-8', { fatal: true });
const LATIN_1 = /^(iso[-_]?8859-?1|latin-?1)$/i;
// These labels mean windows-1252 to TextDecoder, which would accept any byte as ASCII.
const UTF_8 = /^(utf-?8|(us-)?ascii)$/i;

/** Whether `decodeText` knows the character encoding. */
export function isKnownCharset(charset: string): boolean {
  try {
    return LATIN_1.test(charset) || Boolean(new TextDecoder(charset));
  } catch {
    return false;
  }
}

/**
 * Decodes a message. A byte-order mark wins over the declared charset, and UTF-8 is the default.
 * Bytes that are not valid throw a `ParseError` that says where; they never turn into U+FFFD.
 */
export function readText(body: Uint8Array | string, charset?: string): string {
  return decodeText(body, charset, firstBadByte);
}

/** The same. The client leaves out `locate`, to stay small. */
export function decodeText(
  body: Uint8Array | string,
  charset?: string,
  locate?: typeof firstBadByte,
): string {
  if (typeof body === 'string') return body.charCodeAt(0) === 0xfeff ? body.slice(1) : body;
  const encoding = markedEncoding(body) ?? (!charset || UTF_8.test(charset) ? 'utf-8' : charset);
  if (encoding !== 'utf-8' && !isKnownCharset(encoding)) {
    throw new ParseError({
      reason: `the encoding ${encoding.slice(0, 40)} is not supported; send UTF-8`,
    });
  }
  try {
    if (encoding === 'utf-8') return utf8.decode(body);
    if (LATIN_1.test(encoding)) return new TextDecoder('utf-16le').decode(Uint16Array.from(body));
    // Streaming avoids a shortcut in some Node versions that reads windows-1252 as Latin-1.
    const decoder = new TextDecoder(encoding, { fatal: true });
    return decoder.decode(body, { stream: true }) + decoder.decode();
  } catch {
    const position = locate?.(body, encoding);
    const where = locate ? ` at byte ${position}` : '';
    throw new ParseError({
      reason: `not valid ${encoding.toUpperCase()}${where}`,
      position,
    });
  }
}

// A message starts with an ASCII character, so zero bytes tell UTF-16 even without a mark.
function markedEncoding(bytes: Uint8Array): string | undefined {
  const first = bytes[0];
  const second = bytes[1];
  if (first === 0xef && second === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (first === 0 && second === 0) return 'utf-32';
  if ((first === 0xff && second === 0xfe) || second === 0) {
    return bytes[2] === 0 && bytes[3] === 0 ? 'utf-32' : 'utf-16le';
  }
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : undefined;
}

/** Where decoding fails. It finds the chunk first, so that a long message is not read byte by byte. */
function firstBadByte(bytes: Uint8Array, encoding: string): number {
  let position = 0;
  for (const step of [4096, 1]) {
    const decoder = new TextDecoder(encoding, { fatal: true });
    try {
      decoder.decode(bytes.subarray(0, position), { stream: true });
      for (; position < bytes.length; position += step) {
        decoder.decode(bytes.subarray(position, position + step), { stream: true });
      }
      return bytes.length;
    } catch {
      // `position` is now at the step that failed.
    }
  }
  return position;
}
