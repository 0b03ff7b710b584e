import type { RpcCodec } from '../../protocol/codec.js';
import { jsonRpc } from '../../protocol/json-rpc.codec.js';
import type { RpcValidationOptions } from '../../protocol/method.js';
import {
  checkOptions,
  is,
  isRecord,
  withDefaults,
  type Rule,
  type Rules,
} from '../../support/check-options.js';
import { DEFAULT_LIMITS, LIMIT_RULES, type RpcLimits } from './limits.js';
import { rivalsOf } from '../reading/media-type.js';
import type { JsonRpcOptions, RpcEndpointOptions } from './options.js';
import type { RpcHooks } from '../seams/hooks.js';
import type { RpcMiddleware } from '../seams/middleware.js';

/** The options of one endpoint, checked, with what it inherits and the defaults filled in. */
export interface Settings extends RpcEndpointOptions {
  name: string;
  path: string | false;
  codecs: readonly RpcCodec[];
  middleware: NonNullable<RpcEndpointOptions['middleware']>;
  /** `middleware` with an instance for each class, once the app has started. */
  middlewareInstances?: readonly RpcMiddleware[];
  transports: NonNullable<RpcEndpointOptions['transports']>;
  limits: Required<RpcLimits>;
  hooks: RpcHooks;
  validation: RpcValidationOptions | false;
  separator: NonNullable<RpcEndpointOptions['separator']>;
  subscriptionStyle: NonNullable<RpcEndpointOptions['subscriptionStyle']>;
}

/** The name of the endpoint that the top-level options describe. */
export const DEFAULT_ENDPOINT = 'default';

const DEFAULT_VALIDATION = { transform: true, whitelist: true, forbidNonWhitelisted: true };

/** A URL path with nothing that Express or Fastify would read as a pattern. */
export const PATH_RULE: Rule = [
  (value) => typeof value === 'string' && /^[\w./~-]+$/.test(value),
  'a plain path such as "/rpc"',
];

const ENDPOINT_RULES: Rules<RpcEndpointOptions> = {
  path: is.either(PATH_RULE, is.oneOf(false)),
  codecs: is.listOf(is.having('decode', 'a codec such as jsonRpc()'), 1),
  middleware: is.listOf(is.either(is.function, is.having('use', 'an object with use(ctx, next)'))),
  transports: is.listOf(is.having('start', 'a transport such as wsServer()')),
  docs: is.having('publish', "the result of docs() from 'nestjs-jsonrpc-kit/docs'"),
  limits: is.object,
  hooks: is.object,
  validation: is.either(is.object, is.oneOf(false)),
  strictResults: is.boolean,
  separator: is.oneOf('/', '.', '_'),
  httpStatus: is.oneOf('ok', 'mapped'),
  mapError: is.function,
  compression: is.either(is.boolean, is.object),
  etag: is.boolean,
  health: is.either(is.boolean, is.function),
  subscriptionStyle: is.oneOf('standard', 'ethereum'),
  httpSubscriptions: is.boolean,
  debug: is.boolean,
};

const HOOK_RULES: Rules<RpcHooks> = {
  onRequest: is.function,
  onResult: is.function,
  onError: is.function,
  onResponse: is.function,
  onAuthSuccess: is.function,
  onAuthFailure: is.function,
};

const VALIDATION_RULES: Rules<RpcValidationOptions> = {
  transform: is.boolean,
  whitelist: is.boolean,
  forbidNonWhitelisted: is.boolean,
  groups: is.listOf(is.text),
  always: is.boolean,
  strictGroups: is.boolean,
  skipMissingProperties: is.boolean,
  skipNullProperties: is.boolean,
  skipUndefinedProperties: is.boolean,
  stopAtFirstError: is.boolean,
  dismissDefaultMessages: is.boolean,
  forbidUnknownValues: is.boolean,
  transformOptions: is.object,
};

/** The settings of every endpoint, `default` first. Throws on a wrong or unknown option. */
export function resolveSettings(options: JsonRpcOptions): Settings[] {
  checkEndpointOptions('JsonRpcModule', options, {
    ...ENDPOINT_RULES,
    endpoints: is.object,
    types: is.object,
  });
  const { endpoints = {}, ...own } = options;
  delete own.types;
  const root = inherit('JsonRpcModule', own, {
    name: DEFAULT_ENDPOINT,
    path: '/rpc',
    codecs: [jsonRpc()],
    middleware: [],
    transports: [],
    limits: DEFAULT_LIMITS,
    hooks: {},
    validation: DEFAULT_VALIDATION,
    separator: '/',
    subscriptionStyle: 'standard',
  });
  const all = [root];
  for (const [name, given] of Object.entries(endpoints)) {
    const where = `JsonRpcModule, endpoint "${name}"`;
    if (name === DEFAULT_ENDPOINT) throw new Error(`${where}: its options stand at the top level.`);
    checkEndpointOptions(where, given, ENDPOINT_RULES);
    const settings = inherit(where, given, {
      ...root,
      name,
      path: false,
      transports: [],
      docs: undefined,
    });
    const rival = all.find(
      ({ path }) => path && settings.path && path.toLowerCase() === settings.path.toLowerCase(),
    );
    if (rival)
      throw new Error(
        `${where}: the endpoint "${rival.name}" has the same path. Give each its own.`,
      );
    all.push(settings);
  }
  return all;
}

/** The given validation options over the inherited ones. */
export function mergeValidation(
  where: string,
  inherited: RpcValidationOptions | false,
  given: RpcValidationOptions | false | undefined,
): RpcValidationOptions | false {
  if (!given) return given ?? inherited;
  checkOptions(`${where}, validation`, given, VALIDATION_RULES);
  return withDefaults(inherited || DEFAULT_VALIDATION, given);
}

/** The path with one slash before each segment and none at the end. */
export function tidyPath(path: string): string {
  return `/${path.split('/').filter(Boolean).join('/')}`;
}

function checkEndpointOptions(where: string, options: unknown, rules: Record<string, Rule>): void {
  const limit = Object.keys(options ?? {}).find((name) => Object.hasOwn(LIMIT_RULES, name));
  if (limit) throw new Error(`${where}: unknown option "${limit}". It belongs under "limits".`);
  checkOptions(where, options, rules);
}

function inherit(where: string, given: RpcEndpointOptions, base: Settings): Settings {
  checkOptions(`${where}, limits`, given.limits ?? {}, LIMIT_RULES);
  if (isRecord(given.compression)) {
    checkOptions(`${where}, compression`, given.compression, { minBytes: is.integer(0) });
  }
  const merged = withDefaults(base, given);
  for (const codec of merged.codecs) {
    if (rivalsOf(codec, merged.codecs).filter((rival) => !rival.claims).length > 1)
      throw new Error(
        `${where}: two codecs read ${codec.mediaTypes[0]}, so one would never be used. List one.`,
      );
  }
  return {
    ...merged,
    path: merged.path && tidyPath(merged.path),
    middleware: [...base.middleware, ...(given.middleware ?? [])],
    limits: withDefaults(base.limits, given.limits),
    hooks: { ...base.hooks, ...bindHooks(where, given.hooks ?? {}) },
    validation: mergeValidation(where, base.validation, given.validation),
  };
}

// Hooks may be the methods of a service, which has other members too.
function bindHooks(where: string, hooks: RpcHooks): RpcHooks {
  if (hooks.constructor.name === 'Object') checkOptions(`${where}, hooks`, hooks, HOOK_RULES);
  const names = (Object.keys(HOOK_RULES) as (keyof RpcHooks)[]).filter(
    (name) => hooks[name] !== undefined,
  );
  return Object.fromEntries(names.map((name) => [name, hooks[name]?.bind(hooks)]));
}
