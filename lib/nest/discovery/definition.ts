import { Binding } from '../../params/binding/binding.js';
import { schemaOfClass } from '../../params/schema/schema-check.js';
import type { RpcMethodInfo, RpcMethodOptions } from '../../protocol/method.js';
import { joinNames } from '../../server/reading/names.js';
import { mergeValidation, type Settings } from '../../server/settings/settings.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import { declarersOf } from '../../params/declarers.js';
import { withCarriedSchema } from '../arguments/carried-schema.js';
import {
  constructedClassOf,
  instanceOf,
  type NestModule,
  type Wrapper,
} from '../internals/container.js';
import type { Handler } from '../internals/enhancers.js';
import type { Parameter } from './parameters.js';
import type { RestAction } from './rest-action.js';

/** A method as its decorators, or `RpcServer.add`, declare it. */
export interface Declaration {
  /** `Class.method`. */
  source: string;
  /** The namespaces, the prefixes and the names. */
  levels: (readonly string[])[];
  options: RpcMethodOptions;
  isSubscription: boolean;
  parameters: Parameter[];
  /** It writes its own reply through `@Res()`. */
  writesResponse: boolean;
  /** Set when it has a REST route too. */
  action?: RestAction | undefined;
  /** The provider whose scope and enhancers it runs under. */
  wrapper: Wrapper;
  module: NestModule;
  handlerOf: (instance: object) => Handler;
  /** Set for a decorated method. `hasOwnResult`: its decorator has the option `result`. */
  member?: { type: { name: string }; key: string; hasOwnResult: boolean };
}

/** A method on one endpoint. */
export interface Definition extends Omit<Declaration, 'isSubscription' | 'member'> {
  info: RpcMethodInfo;
  binding: Binding;
}

const METHOD_RULES: Rules<Omit<RpcMethodOptions, `x-${string}`>> = {
  version: is.count,
  deprecated: is.either(is.boolean, is.text),
  endpoints: is.listOf(is.text, 1),
  params: is.either(is.function, is.object),
  validation: is.either(is.object, is.oneOf(false)),
  timeoutMs: is.milliseconds,
  strictResults: is.boolean,
  summary: is.text,
  description: is.text,
  tags: is.listOf(is.text, 1),
  result: is.either(is.function, is.object, is.listOf(is.either(is.function, is.object), 1)),
  errors: is.listOf([
    (value) => Number.isInteger((Object(value) as { code?: unknown }).code),
    'an error class or { code, message }',
  ]),
  examples: is.listOf(is.object),
};

/** Throws on a wrong or unknown option of a method. */
export function checkMethodOptions(source: string, options: RpcMethodOptions): void {
  const extensions = Object.keys(options).filter((key) => key.startsWith('x-'));
  checkOptions(source, options, {
    ...METHOD_RULES,
    ...Object.fromEntries(extensions.map((key) => [key, is.anything])),
  });
}

/** Settles a method's names and params under an endpoint's options. */
export function define(declaration: Declaration, settings: Settings): Definition {
  const { source, levels } = declaration;
  const options = withSchemaOfClass(declaration.options);
  const validation = mergeValidation(source, settings.validation, options.validation);
  const [name = '', ...aliases] = joinNames(levels, options.version, settings.separator);
  // Where the option `params` checks them, the parameters only take their share.
  const parameters = declaration.parameters.map((parameter) =>
    options.params && parameter.slot
      ? { ...parameter, slot: { ...parameter.slot, type: undefined, required: false } }
      : withCarriedSchema(parameter),
  );
  const binding = new Binding(
    parameters.flatMap(({ slot }) => slot ?? []),
    options.params,
    validation,
    declaration.action?.pathSlots,
  );
  const info = {
    name,
    aliases,
    isSubscription: declaration.isSubscription,
    source,
    params: binding.params,
    openParams: binding.open,
    options: { ...options, validation },
  };
  const { writesResponse, action, wrapper, module, handlerOf } = declaration;
  const type = constructedClassOf(wrapper);
  const host = (type ? type.prototype : instanceOf(wrapper)) as object | undefined;
  if (host) declarersOf.set(info, [host.constructor, handlerOf(host)]);
  // Spelled out: a spread would give every definition a shape of its own, which is slow to read.
  return {
    source,
    levels,
    options,
    parameters,
    writesResponse,
    action,
    wrapper,
    module,
    handlerOf,
    info,
    binding,
  };
}

function withSchemaOfClass(options: RpcMethodOptions): RpcMethodOptions {
  const params = schemaOfClass(options.params);
  return params ? { ...options, params } : options;
}
