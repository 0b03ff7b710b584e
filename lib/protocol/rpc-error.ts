const BRAND = Symbol.for('nestjs-jsonrpc-kit/RpcError');
const classesByCode = new Map<number, RpcErrorClass>();
/** The subclass that was made of a defined class; or that class itself, if there are several. */
const subclasses = new WeakMap<object, RpcErrorClass>();

/** The errors that a client got from its server. */
export const received = new WeakSet<object>();

/**
 * An error that is meant for the caller: its code, message and data are sent as they are.
 *
 * @example
 * ```ts
 * throw new RpcError(1001, 'Out of stock', { sku: 'A-7' });
 * ```
 */
export class RpcError<Data = unknown> extends Error {
  /** The code that every error of this class has, if it has a fixed one. */
  static readonly code: number | undefined;
  /** A subclass may set it, to replace the HTTP status that matches its code. */
  declare readonly httpStatus?: number;

  constructor(
    readonly code: number,
    message: string,
    readonly data?: Data,
    options?: { cause?: unknown },
  ) {
    super(message, options);
    if (!Number.isSafeInteger(code))
      throw new TypeError('The code of an RpcError must be an integer.');
    this.name = new.target.name || 'RpcError';
    // The error itself, so that its class can be told through a proxy with another prototype.
    Object.defineProperty(this, BRAND, { value: this });
  }

  /** Compares codes, so that it holds across the wire and across two copies of this package. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (typeof value !== 'object' || value === null || !(BRAND in value)) return false;
    if (this === RpcError) return true;
    const { code } = this;
    if (code === undefined || (isReserved(code) && !Object.hasOwn(this, 'code')))
      return Object.prototype.isPrototypeOf.call(this.prototype, value[BRAND] as object);
    if ((value as { code?: number }).code !== code) return false;
    // Nothing tells a class that it was extended, so a client may first meet the subclass here.
    if (received.has(value) && !Object.prototype.isPrototypeOf.call(this.prototype, value)) {
      Reflect.setPrototypeOf(value, this.prototype);
      Reflect.set(value, 'name', this.name);
    }
    return true;
  }

  /** The error as it goes on the wire. */
  toJSON(): { code: number; message: string; data?: Data } {
    return { code: this.code, message: this.message, data: this.data };
  }
}

// A subclass of a standard error is narrower than its code.
function isReserved(code: number): boolean {
  return code <= -32000 && code >= -32800;
}

/** A class of errors with one code. It takes the data, or a message of its own and the data. */
export interface RpcErrorClass<Data = unknown> {
  readonly code: number;
  new (data?: Data): RpcError<Data>;
  new (message: string, data?: Data, options?: { cause?: unknown }): RpcError<Data>;
}

/**
 * Makes an error class for a code. The client revives errors of that code into it.
 *
 * @example
 * ```ts
 * class OutOfStock extends defineRpcError<{ sku: string }>(1001, 'Out of stock') {}
 *
 * throw new OutOfStock({ sku: 'A-7' });
 * ```
 */
export function defineRpcError<Data = unknown>(
  code: number,
  message: string,
  name?: string,
): RpcErrorClass<Data> {
  class Defined extends RpcError<Data> {
    static override readonly code = code;

    constructor(first?: string | Data, data?: Data, options?: { cause?: unknown }) {
      const hasMessage = typeof first === 'string';
      super(code, hasMessage ? first : message, hasMessage ? data : first, options);
      if (new.target === Defined || new.target.code !== code || isReserved(code)) return;
      const isOnlyOne = (subclasses.get(Defined) ?? new.target) === new.target;
      subclasses.set(Defined, (isOnlyOne ? new.target : Defined) as RpcErrorClass);
    }
  }
  Object.defineProperty(Defined, 'name', { value: name ?? 'RpcError' });
  if (!classesByCode.has(code)) classesByCode.set(code, Defined as RpcErrorClass);
  return Defined;
}

/** The error for the `error` member of a reply. 1.0 allows one of any shape. */
export function readError(error: unknown): RpcError {
  const { code, message, data } = Object(error) as Record<string, unknown>;
  return Number.isSafeInteger(code)
    ? reviveError(code as number, typeof message === 'string' ? message : '', data)
    : reviveError(-32000, typeof error === 'string' ? error : 'Server error', error);
}

/** The error for a code that came over the wire, in the class defined for it. */
export function reviveError(code: number, message: string, data?: unknown): RpcError {
  const Defined = classesByCode.get(code);
  if (!Defined) return new RpcError(code, message, data);
  // A subclass's own constructor may take other arguments, so it is not run.
  return Reflect.construct(Defined, [message, data], subclasses.get(Defined) ?? Defined);
}
