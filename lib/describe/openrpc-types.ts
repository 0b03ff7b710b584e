import type { JsonSchema } from '../schema/json-schema.js';

export type { JsonSchema };

/** A param or a result. */
export interface ContentDescriptor {
  name: string;
  schema: JsonSchema;
  required?: boolean;
  description?: string;
  /** It takes all remaining positions; the schema is that of each. */
  'x-rest'?: boolean;
}

/** One method of an OpenRPC document. */
export interface OpenRpcMethod {
  name: string;
  summary?: string;
  description?: string;
  tags?: { name: string }[];
  paramStructure?: 'by-name' | 'by-position' | 'either';
  params: ContentDescriptor[];
  result?: ContentDescriptor;
  errors?: { code: number; message: string }[];
  examples?: {
    name: string;
    params: { name: string; value: unknown }[];
    result?: { name: string; value: unknown };
  }[];
  deprecated?: boolean;
  'x-aliases'?: string[];
  /** The whole params, where their names are not known. */
  'x-params'?: JsonSchema;
  /** The events, if it is a subscription. */
  'x-event'?: JsonSchema;
  /** The sets of security schemes, of which a caller needs one. */
  'x-security'?: string[][];
  [extension: `x-${string}`]: unknown;
}

/** An OpenRPC document. */
export interface OpenRpcDocument {
  openrpc: string;
  info: { title: string; version: string; description?: string };
  servers?: { name?: string; url: string }[];
  methods: OpenRpcMethod[];
  components?: { schemas?: Record<string, JsonSchema> };
  'x-securitySchemes'?: Record<string, object>;
  /** The schema of `data` in the error -32602. */
  'x-invalidParams'?: JsonSchema;
}

/** An OpenAPI document. */
export interface OpenApiDocument {
  openapi: string;
  info: { title: string; version: string; description?: string };
  paths: Record<string, object>;
  components?: { schemas?: Record<string, object>; securitySchemes?: Record<string, object> };
}
