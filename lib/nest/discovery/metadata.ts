import type { Type } from '@nestjs/common';
import type { RpcMethodOptions, RpcSchema, RpcType } from '../../protocol/method.js';

// Strings, so that the command line reads them even if it loads another copy of this package.
/** The keys under which the decorators record. */
export const KEYS = {
  controller: 'nestjs-jsonrpc-kit:controller',
  method: 'nestjs-jsonrpc-kit:method',
  namespace: 'nestjs-jsonrpc-kit:namespace',
  options: 'nestjs-jsonrpc-kit:options',
} as const;

/** What `@RpcController` records. */
export interface ControllerMetadata {
  prefixes: readonly string[];
  endpoints?: readonly string[] | undefined;
}

/** What `@RpcNamespace` records. */
export interface NamespaceMetadata {
  prefixes: readonly string[];
  children: readonly Type[];
}

/** What `@RpcMethod` records. */
export interface MethodMetadata {
  names: readonly string[];
  options: RpcMethodOptions;
  isSubscription: boolean;
  /** The function before later decorators wrap it, for its parameter names. */
  written: object;
  /** The stack frame that called the decorator. */
  caller?: { stack?: unknown };
}

/** A decorated function. */
export interface Member {
  prototype: object;
  key: string;
  metadata: MethodMetadata;
}

/** Options of `@RpcParam`. */
export interface RpcParamOptions {
  /** It may be left out. TypeScript's `?` is gone at run time, so it has to be said here. */
  optional?: boolean;
  /** The value when it is left out. */
  default?: unknown;
  /** Its type, where the declared one does not tell: `[Dto]` for an array. */
  type?: RpcType;
  /** A JSON Schema or a Standard Schema that checks it, in place of its type. */
  schema?: RpcSchema;
}

/** What `@RpcParams`, `@RpcParam` and `@RpcCtx` record, as the data of a custom decorator. */
export interface ParamMetadata {
  rpcTakes: 'whole' | 'one' | 'context';
  name?: string;
  options?: RpcParamOptions;
}
