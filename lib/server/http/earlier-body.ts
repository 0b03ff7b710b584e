import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { stringifyJson } from '../../protocol/json/stringify-json.js';
import { InternalError, InvalidRequestError, overLimit } from '../../protocol/standard-errors.js';
import { TOO_LARGE, type Body } from './read-body.js';

/** A request that a host has read, with what hosts leave on it. */
type Request = IncomingMessage & { rawBody?: unknown; body?: unknown };

interface Limits {
  maxBodyBytes: number;
  maxDepth: number;
}

/**
 * The body of a request that was read before the endpoint saw it, as serverless platforms do.
 * The request's headers are corrected to describe the bytes that are returned.
 */
export function earlierBody(request: Request, limits: Limits): Body {
  const length = request.headers['content-length'];
  if (Number(length) > limits.maxBodyBytes) return TOO_LARGE;
  if (length === '0') return Buffer.alloc(0);
  const body = keptBody(request, limits);
  return Buffer.isBuffer(body) && body.length > limits.maxBodyBytes ? TOO_LARGE : body;
}

function keptBody(request: Request, { maxDepth }: Limits): Body {
  const { headers, rawBody } = request;
  let kept: unknown;
  try {
    kept = rawBody instanceof Uint8Array || typeof rawBody === 'string' ? rawBody : request.body;
  } catch {
    // Some hosts parse in a getter.
    return new InvalidRequestError({ reason: 'the host could not parse the body' });
  }
  if (ArrayBuffer.isView(kept)) {
    const bytes = Buffer.from(kept.buffer, kept.byteOffset, kept.byteLength);
    if (headers['content-encoding'] && isInflated(bytes, headers['content-length']))
      delete headers['content-encoding'];
    return bytes;
  }
  if (kept === undefined || isMangledForm(kept, headers['content-type'])) {
    return new InternalError({
      reason:
        'the body was read before it reached the endpoint, and not kept; keep its bytes in req.rawBody',
    });
  }

  // The host has decoded it, and here it becomes plain UTF-8.
  delete headers['content-encoding'];
  headers['content-type'] &&= headers['content-type'].replace(/;\s*charset=[^;]*/i, '');
  if (typeof kept === 'string') return Buffer.from(kept);
  const fault = faultIn(kept, maxDepth);
  if (fault === 'depth') return overLimit('maxDepth', maxDepth);
  if (fault === 'number') {
    return new InvalidRequestError({
      reason:
        'a number is too large to be exact, as the host parsed the body and kept no req.rawBody; send it as a string',
    });
  }
  return Buffer.from(stringifyJson(kept));
}

// Express's parsers inflate what they keep, and leave Content-Encoding as it was.
function isInflated(bytes: Buffer, sentLength: string | undefined): boolean {
  return (sentLength !== undefined && Number(sentLength) !== bytes.length) || isUtf8(bytes);
}

// `curl -d` sends JSON as a form, which a form parser splits beyond repair.
function isMangledForm(parsed: unknown, type = ''): boolean {
  return (
    /^application\/x-www-form-urlencoded/i.test(type) &&
    typeof parsed === 'object' &&
    Object.keys(parsed ?? {}).some((key) => /^\s*[{[<]|"/.test(key))
  );
}

/** Why a parsed value cannot be written back as the message that was sent, if it cannot. */
function faultIn(value: unknown, maxDepth: number): 'depth' | 'number' | undefined {
  let level = [value];
  for (let depth = 0; level.length > 0; depth++) {
    if (level.some(mayBeRounded)) return 'number';
    const containers = level.filter((item): item is object => typeof item === 'object' && !!item);
    if (containers.length > 0 && depth >= maxDepth) return 'depth';
    level = containers.flatMap((container): unknown[] => Object.values(container));
  }
  return undefined;
}

// From 1e21 on a number is written with an exponent, so it cannot pass for an exact integer.
function mayBeRounded(value: unknown): boolean {
  if (typeof value !== 'number') return false;
  const size = Math.abs(value);
  return size === Infinity || (size > Number.MAX_SAFE_INTEGER && size < 1e21);
}
