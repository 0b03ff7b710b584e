import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { ParseError } from '../../protocol/standard-errors.js';
import { TOO_LARGE, type Body } from './read-body.js';

type Coder = (data: Buffer | string, options: object) => Promise<Buffer>;

const gunzip = promisify<Buffer | string, object, Buffer>(zlib.gunzip);
const inflate = promisify<Buffer | string, object, Buffer>(zlib.inflate);
const inflateRaw = promisify<Buffer | string, object, Buffer>(zlib.inflateRaw);

const DECODERS = new Map<string, Coder>([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  // Some clients leave out the zlib header, whose first two bytes are a multiple of 31.
  [
    'deflate',
    (data, options) => (hasZlibHeader(data as Buffer) ? inflate : inflateRaw)(data, options),
  ],
  ['br', promisify(zlib.brotliDecompress)],
]);

// In order of preference. Brotli's default quality is meant for files, and far too slow here.
const ENCODERS: [name: string, encode: Coder, options: object][] = [
  ['br', promisify(zlib.brotliCompress), { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } }],
  ['gzip', promisify(zlib.gzip), {}],
  ['deflate', promisify(zlib.deflate), {}],
];

function hasZlibHeader(data: Buffer): boolean {
  return data.length > 1 && (data.readUInt8(0) & 0x0f) === 8 && data.readUInt16BE(0) % 31 === 0;
}

/** What `decompress` knows, for a message. */
export const KNOWN_ENCODINGS = [...DECODERS.keys()]
  .filter((name) => !name.startsWith('x-'))
  .join(', ')
  .replace(/, (\w+)$/, ' or $1');

/** Whether `decompress` knows a `Content-Encoding`. */
export function canDecompress(encoding: string): boolean {
  return DECODERS.has(encoding);
}

/** Decompresses a body, and gives up at the limit. Rejects with a `ParseError` if it is corrupt. */
export async function decompress(data: Buffer, encoding: string, max: number): Promise<Body> {
  try {
    return await (DECODERS.get(encoding) as Coder)(data, { maxOutputLength: max });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ERR_BUFFER_TOO_LARGE') return TOO_LARGE;
    throw new ParseError({ reason: `the body is not valid ${encoding}: ${message}` });
  }
}

/** Compresses a reply in the coding that `Accept-Encoding` likes best, if it likes any. */
export function compress(
  text: string,
  accepted: string,
): Promise<{ encoding: string; data: Buffer }> | undefined {
  const weights = new Map(
    accepted
      .toLowerCase()
      .split(',')
      .map((item) => [item.split(';')[0]?.trim(), Number(/;\s*q=([\d.]+)/.exec(item)?.[1] ?? 1)]),
  );
  const weigh = ([name]: (typeof ENCODERS)[number]): number =>
    weights.get(name) ?? weights.get('*') ?? 0;
  const best = ENCODERS.reduce((a, b) => (weigh(b) > weigh(a) ? b : a));
  if (!(weigh(best) > 0)) return undefined;
  const [encoding, encode, options] = best;
  return encode(text, options).then((data) => ({ encoding, data }));
}
