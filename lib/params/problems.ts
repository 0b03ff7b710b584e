import type { RpcError } from '../protocol/rpc-error.js';
import { InvalidParamsError, type RpcViolation } from '../protocol/standard-errors.js';

/** The most violations that one call is told of. Checking stops there. */
export const MAX_VIOLATIONS = 100;

/** What a check returns in place of a value that it refused. */
export const REFUSED = Symbol('refused');

/** The violations of one call. */
export class Problems {
  violations: RpcViolation[] | undefined = undefined;
  /** The first exception that a pipe refused a param with. */
  exception: unknown = undefined;

  get isFull(): boolean {
    return (this.violations?.length ?? 0) >= MAX_VIOLATIONS;
  }

  add(path: string, rule: string, message: string): typeof REFUSED {
    if (this.isFull) return REFUSED;
    this.violations ??= [];
    // Both may quote the caller, at any length.
    this.violations.push({ path: shorten(path), rule, message: shorten(message) });
    return REFUSED;
  }

  toError(): RpcError {
    return new InvalidParamsError({ violations: this.violations ?? [] });
  }
}

function shorten(text: string): string {
  return text.length > 1000 ? `${text.slice(0, 1000)}...` : text;
}
