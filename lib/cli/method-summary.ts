import { TypeWriter } from '../describe/formats/type-writer.js';
import type { OpenRpcDocument } from '../describe/openrpc-types.js';
import { definitionAt, typesOf } from '../params/typed/typed-schema.js';
import type { RpcTypes } from '../protocol/types.js';
import { flatten } from '../schema/compose.js';
import type { RpcMethodInfo, RpcParamInfo, RpcType } from '../protocol/method.js';

/** One param, as plain JSON. */
export interface ParamSummary {
  name: string;
  type: string;
  required: boolean;
  rest?: true | undefined;
  default?: unknown;
}

/** One method on one endpoint, as plain JSON: what `list` prints in either form. */
export interface MethodSummary {
  name: string;
  params: ParamSummary[];
  /** Set when it takes params whose names are not known. */
  openParams?: { name: string; type: string } | undefined;
  /** A running server tells neither this nor the endpoint. */
  handler?: string;
  aliases: readonly string[];
  endpoint?: string;
  version?: number | undefined;
  deprecated: boolean | string;
  subscription?: true | undefined;
  /** Its name as an MCP tool. */
  tool?: string | undefined;
}

const TYPE_NAMES = new Map<unknown, string>([
  [String, 'string'],
  [Number, 'number'],
  [Boolean, 'boolean'],
  [BigInt, 'bigint'],
  [Array, 'any[]'],
  [Object, 'any'],
]);

/** Reduces a method's description to plain JSON. */
export function summarize(method: RpcMethodInfo, endpoint: string): MethodSummary {
  const { name, params, openParams, source, aliases, options } = method;
  return {
    name,
    params: params.map((param) => ({
      name: param.name,
      type: typeOf(param),
      required: param.required,
      rest: param.rest || undefined,
      default: asJson(param.default),
    })),
    openParams: openParams && { name: openParams.name, type: typeOf(openParams) },
    handler: source,
    aliases,
    endpoint,
    version: options.version,
    deprecated: options.deprecated ?? false,
    subscription: method.isSubscription || undefined,
  };
}

/** The same, from an OpenRPC document. */
export function summarizeDocument(document: OpenRpcDocument): MethodSummary[] {
  const writer = new TypeWriter(document);
  return document.methods.map((method) => ({
    name: method.name,
    params: method.params.map(({ name, schema, required = false, 'x-rest': rest }) => ({
      name,
      type: writer.write(schema),
      required,
      rest: rest || undefined,
      default: asJson(flatten(schema, document).flat.default),
    })),
    openParams: method['x-params'] && { name: 'params', type: writer.write(method['x-params']) },
    aliases: method['x-aliases'] ?? [],
    deprecated: method.deprecated ?? false,
    subscription: method['x-event'] && true,
  }));
}

/** The params on one line, much as TypeScript would write them. */
export function signatureOf({ params, openParams }: MethodSummary): string {
  const parts = params.map(({ name, type, required, rest, default: initial }) => {
    if (rest) return `...${name}: ${/ [|&] /.test(type) ? `(${type})` : type}[]`;
    if (initial !== undefined) return `${name}: ${type} = ${JSON.stringify(initial)}`;
    return `${name}${required ? '' : '?'}: ${type}`;
  });
  if (openParams) parts.push(`<${openParams.name}: ${openParams.type}>`);
  return parts.join(', ') || '-';
}

function typeOf({ type, schema }: RpcParamInfo): string {
  if (!schema) return nameOf(type);
  const types = typesOf(schema);
  if (types) return typedNameOf(schema, types);
  const { enum: values } = schema as { enum?: unknown };
  if (Array.isArray(values)) return values.map((value) => JSON.stringify(value)).join(' | ');
  const named = [(schema as { type?: unknown }).type].flat();
  if (named.every((name) => typeof name === 'string')) return named.join(' | ');
  try {
    // The schema is the root of its own references.
    const written = new TypeWriter(schema as OpenRpcDocument).write(schema);
    return written === 'unknown' ? 'any' : written;
  } catch {
    // It refers to a schema that only the app's validator knows.
    return 'any';
  }
}

/** A type from `types`, in short: a named one by its name, and any other object as `object`. */
function typedNameOf(schema: unknown, types: RpcTypes): string {
  const node = Object(schema) as Record<string, unknown>;
  const { $ref, type, items, 'x-class': key } = node;
  const each = (list: unknown[]): string[] => list.map((part) => typedNameOf(part, types));
  if (typeof $ref === 'string') return definitionAt($ref, types).name;
  if (typeof key === 'string') return key;
  const values = 'const' in node ? [node.const] : node.enum;
  if (Array.isArray(values)) return values.map((value) => JSON.stringify(value)).join(' | ');
  const branches = node.anyOf ?? node.oneOf;
  if (Array.isArray(branches)) return each(branches).join(' | ');
  if (Array.isArray(type))
    return each(type.map((one: unknown) => ({ ...node, type: one }))).join(' | ');
  if (type === 'string' && node['x-date']) return 'Date';
  if (type === 'integer' && node['x-bigint']) return 'bigint';
  if (type !== 'array') return typeof type === 'string' ? type : 'any';
  if (Array.isArray(items)) return `[${each(items).join(', ')}]`;
  const item = typedNameOf(items, types);
  return item.includes(' | ') ? `(${item})[]` : `${item}[]`;
}

function nameOf(type: RpcType | undefined): string {
  if (typeof type === 'object') return `${nameOf(type[0])}[]`;
  return TYPE_NAMES.get(type) ?? (type?.name || 'any');
}

function asJson(value: unknown): unknown {
  try {
    return JSON.parse(
      JSON.stringify(value, (_, item: unknown) => (typeof item === 'bigint' ? `${item}` : item)),
    );
  } catch {
    // There is no default, or JSON cannot hold it.
    return undefined;
  }
}
