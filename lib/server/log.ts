import { inspect } from 'node:util';
import type { RpcLogger } from './seams/logger.js';

/** The text on one bounded line, with nothing that a terminal or a log reader would act on. */
export function escapeText(text: string, max = 200): string {
  const escaped = text
    .slice(0, max)
    .replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (char) => (char === '\n' ? '\\n' : escapeUnits(char)));
  return text.length > max ? `${escaped}...` : escaped;
}

// A character beyond U+FFFF is two units.
function escapeUnits(char: string): string {
  return char.replace(/./gs, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** The message and the stack of anything that can be thrown. Never throws itself. */
export function describeThrown(thrown: unknown): { message: string; stack?: string } {
  try {
    const { name, message, stack } = Object(thrown) as Partial<Error>;
    if (typeof message !== 'string') return { message: inspect(thrown, { breakLength: Infinity }) };
    return {
      message: `${String(name ?? 'Error')}: ${message}`,
      stack: typeof stack === 'string' ? stack : undefined,
    };
  } catch {
    return { message: 'a value that cannot be read' };
  }
}

/** Logs something that was thrown. Its message may quote the caller, so it is escaped. */
export function logThrown(logger: RpcLogger, what: string, thrown: unknown): void {
  const { message, stack = '' } = describeThrown(thrown);
  const line = escapeText(message, 2000);
  // The stack starts with the message, whose lines could pass for frames.
  const frames = stack
    .split('\n')
    .slice(message.split('\n').length)
    .filter((frame) => frame.startsWith('    at '));
  logger.error(
    `${what}: ${line}`,
    frames.length > 0
      ? [line, ...frames.map((frame) => escapeText(frame, 500))].join('\n')
      : undefined,
  );
}
