import { wholeOf } from '../params/schema/schema-check.js';
import { parseJson } from '../protocol/json/json.js';
import { stringifyJson } from '../protocol/json/stringify-json.js';
import type { RpcMethodInfo, RpcParamInfo } from '../protocol/method.js';
import { bareName, covers, nameKey } from '../server/reading/names.js';
import type { DescribedSettings } from '../server/seams/features.js';
import type {
  ContentDescriptor,
  JsonSchema,
  OpenRpcDocument,
  OpenRpcMethod,
} from './openrpc-types.js';
import type { DocsOptions } from './options.js';
import { INVALID_PARAMS_DATA } from './published.js';
import { SchemaRegistry } from '../schema/registry.js';
import { resolve } from '../schema/walk.js';
import { demandingMiddleware } from './security.js';

/** The OpenRPC document of an endpoint, with params in their true positions. Others get it by `toPublished`. */
export function toOpenRpc(
  methods: readonly RpcMethodInfo[],
  settings: DescribedSettings,
  options: DocsOptions,
  registry = new SchemaRegistry(),
): OpenRpcDocument {
  const middleware = demandingMiddleware(settings);
  for (const method of methods) registry.models.addMethod(method);
  const schemes: Record<string, object> = { ...options.security };
  const securityOf = (method: RpcMethodInfo): string[][] => {
    const demands = middleware.map((each) =>
      each.securityOf?.((pattern) => covers(pattern, method, settings.separator)),
    );
    // Each middleware wants one of its own schemes.
    return [options.security, ...demands].reduce<string[][]>(
      (sets, demand = {}) => {
        Object.assign(schemes, demand);
        const names = Object.keys(demand);
        return names.length === 0
          ? sets
          : sets.flatMap((set) => names.map((name) => [...new Set([...set, name])]));
      },
      [[]],
    );
  };
  const { title, version, description } = options;
  const document: OpenRpcDocument = {
    openrpc: '1.3.2',
    info: { title, version, description },
    methods: methods.map((method) => ({
      ...describeMethod(method, registry, settings),
      'x-aliases': nonEmpty([...method.aliases, ...bareNamesOf(method, methods)]),
      'x-security': nonEmpty(
        (method.options['x-security'] as string[][] | undefined) ??
          securityOf(method).filter((set) => set.length > 0),
      ),
    })),
    components: { schemas: registry.schemas },
    'x-securitySchemes': Object.keys(schemes).length > 0 ? schemes : undefined,
    'x-invalidParams': INVALID_PARAMS_DATA,
  };
  return finished(document, 'openrpc', options);
}

/** A document as plain data of its own, after the option `transform`. */
export function finished<T extends object>(
  document: T,
  format: 'openrpc' | 'openapi',
  { transform }: DocsOptions,
): T {
  const copy = parseJson(stringifyJson(document), 1000) as T;
  return (transform?.(copy as OpenRpcDocument, format) ?? copy) as T;
}

function describeMethod(
  method: RpcMethodInfo,
  registry: SchemaRegistry,
  { separator }: DescribedSettings,
): OpenRpcMethod {
  const { name, openParams, isSubscription, options } = method;
  const { summary, description, deprecated, errors, examples } = options;
  const reading = options.validation || {};
  const params = method.params.map((param) => describeParam(param, method, registry));
  const result = registry.of(options.result, { isResult: true });
  const namespace =
    nameKey(bareName(name), separator).split('/').slice(0, -1).join(separator) || bareName(name);
  return {
    name,
    summary,
    description:
      [description, typeof deprecated === 'string' && `Deprecated: ${deprecated}`]
        .filter(Boolean)
        .join('\n\n') || undefined,
    tags: (options.tags ?? [namespace]).map((tag) => ({ name: tag })),
    paramStructure: params.some((param) => param['x-rest']) ? 'by-position' : 'either',
    params,
    result: isSubscription
      ? { name: 'subscription', schema: { type: 'string' } }
      : { name: 'result', schema: result },
    errors: errors?.map((error) => ({
      code: error.code,
      message: typeof error === 'function' ? new error().message : error.message,
    })),
    examples: examples?.map((example, index) => ({
      name: example.name ?? `Example ${index + 1}`,
      params: exampleParams(example.params ?? [], params),
      result: 'result' in example ? { name: 'result', value: example.result } : undefined,
    })),
    deprecated: deprecated ? true : undefined,
    'x-params': openParams && registry.of(openParams.schema ?? openParams.type, reading),
    'x-event': isSubscription ? result : undefined,
    ...Object.fromEntries(Object.entries(options).filter(([key]) => key.startsWith('x-'))),
  };
}

function describeParam(
  param: RpcParamInfo,
  { options }: RpcMethodInfo,
  registry: SchemaRegistry,
): ContentDescriptor {
  const { name, owner, rest } = param;
  const reading = options.validation || {};
  // A member of a schema may refer to other parts of it, so the whole is taken over.
  const source = param.schema && (options.params ?? wholeOf(param.schema));
  const whole = owner
    ? registry.objectOf(owner, reading)
    : source && resolve(registry.of(source, reading), { components: registry });
  // The schema of a class also knows what its `@ValidateIf` demands.
  const demanded = (owner && whole?.required) as string[] | undefined;
  const required = param.required || Boolean(demanded?.includes(name));
  const member = (whole?.properties as Record<string, JsonSchema> | undefined)?.[name];
  const schema = member ?? {
    ...registry.of(param.schema ?? param.type, reading),
    default: param.default,
  };
  return {
    name,
    description: typeof schema.description === 'string' ? schema.description : param.description,
    required,
    schema,
    'x-rest': rest || undefined,
  };
}

// OpenRPC pairs an example's params with the method's by position.
function exampleParams(
  given: object,
  params: ContentDescriptor[],
): { name: string; value: unknown }[] {
  const pairs = Object.entries(given).map(([key, value]: [string, unknown], index) => ({
    name: Array.isArray(given) ? ((params[index] ?? params.at(-1))?.name ?? key) : key,
    value,
  }));
  const position = (name: string): number => params.findIndex((param) => param.name === name);
  const rest = Array.isArray(given) ? undefined : params.find((param) => param['x-rest']);
  return pairs
    .flatMap(({ name, value }) =>
      name === rest?.name && Array.isArray(value)
        ? value.map((each: unknown) => ({ name, value: each }))
        : { name, value },
    )
    .sort((a, b) => position(a.name) - position(b.name));
}

/** The names without a version that lead to this method. */
function bareNamesOf(
  { name, aliases, options: { version } }: RpcMethodInfo,
  all: readonly RpcMethodInfo[],
): string[] {
  if (version === undefined) return [];
  const newer = all
    .filter(({ options }) => Number(options.version) > version)
    .flatMap((other) => [other.name, ...other.aliases].map(bareName));
  return [name, ...aliases].map(bareName).filter((bare) => !newer.includes(bare));
}

function nonEmpty<T>(list: T[]): T[] | undefined {
  return list.length > 0 ? list : undefined;
}
