import type { RpcClass } from './method.js';

/**
 * The signatures of an app's methods, as `nest-rpc types` writes them into `rpc-types.ts`.
 *
 * Schemas are JSON Schema, draft 7. An object lists its `properties`, and has
 * `additionalProperties` only for an index signature. Beyond the draft:
 * - `{ $ref: '#/definitions/Name' }` is a named type.
 * - `{ 'x-class': 'Name' }` is a class of `classes`, whose own rules or schema describe it.
 *   Beside a `$ref`, the class counts only if it has rules, and the named type otherwise.
 * - `{ type: 'string', format: 'date-time', 'x-date': true }` is a `Date`.
 * - `{ type: 'integer', 'x-bigint': true }` is a `bigint`.
 */
export interface RpcTypes {
  /** The version of this layout. */
  readonly format: 1;
  readonly definitions: Readonly<Record<string, object>>;
  /** Functions, so that an import cycle through the root module does no harm. */
  readonly classes: Readonly<Record<string, () => RpcClass>>;
  readonly controllers: readonly RpcControllerTypes[];
}

/** The signatures of one class, with those that it inherits. */
export interface RpcControllerTypes {
  readonly name: string;
  /** The class, if its file exports it. One that is not exported must have a name of its own. */
  readonly type?: () => RpcClass;
  /** By the names of the functions. */
  readonly methods: Readonly<Record<string, RpcSignature>>;
}

/** One method's signature. */
export interface RpcSignature {
  /** One for each parameter, in order. */
  readonly parameters: readonly RpcSignatureParameter[];
  /** The result as it is on the wire, or each event. None where the option `result` declares it. */
  readonly result?: object;
  /** From its doc comment. */
  readonly description?: string;
  readonly deprecated?: boolean | string;
}

/** One parameter of a signature. */
export interface RpcSignatureParameter {
  /** None where it is destructured. */
  readonly name?: string;
  /** None where a decorator or an option says what it takes. For a rest parameter, that of each item. */
  readonly schema?: object;
  /** It has a `?` or a default, or its type takes `undefined`. */
  readonly optional?: boolean;
  readonly rest?: boolean;
  /** Its type, less `null` and `undefined`, is an object type, and no array or Date. */
  readonly isObject?: boolean;
  /** From its `@param`. */
  readonly description?: string;
}
