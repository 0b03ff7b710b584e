import type { Type } from '@nestjs/common';
import type { RpcClass } from '../../protocol/method.js';
import type { RpcTypes } from '../../protocol/types.js';
import type { JsonRpcOptions } from '../../server/settings/options.js';
import { DEFAULT_ENDPOINT, type Settings } from '../../server/settings/settings.js';
import { checkMethodOptions, define, type Declaration, type Definition } from './definition.js';
import { KEYS, type ControllerMetadata, type Member, type MethodMetadata } from './metadata.js';
import { namespacesOf } from './namespaces.js';
import {
  classOfModule,
  constructedClassOf,
  findProvider,
  instanceOf,
  isAlias,
  listModules,
  modulePathOf,
  tokenOf,
  wrappersIn,
  type Modules,
  type NestModule,
  type Wrapper,
} from '../internals/container.js';
import {
  isRestController,
  passesResponseThrough,
  pathsOf,
} from '../internals/decorator-metadata.js';
import { RouteParamtypes } from '../internals/route-args.js';
import type { Handler } from '../internals/enhancers.js';
import { readParameters } from './parameters.js';
import { RestAction } from './rest-action.js';
import { checkTypes, signaturesOf } from './stale-types.js';
import { typedParameters } from './typed-parameters.js';
import { describedBy } from './typed-results.js';

/** Finds every decorated method. It reads classes only, so it works on an app that is not built. */
export function explore(modules: Modules, types = typesIn(modules)): Declaration[] {
  if (types) checkTypes(types);
  const declarations: Declaration[] = [];
  const seen = new Set<unknown>();
  const namespaces = namespacesOf(listModules(modules).map(classOfModule));
  const hosts = listModules(modules).flatMap((module) =>
    wrappersIn(module).map((wrapper) => ({ module, wrapper })),
  );
  // A factory or a value may hand out another provider's instance, which is no second controller.
  for (const { wrapper } of hosts) {
    if (constructedClassOf(wrapper)) seen.add(instanceOf(wrapper));
  }
  for (const { module, wrapper } of hosts) {
    const instance = instanceOf(wrapper);
    const isHandedOn = !constructedClassOf(wrapper) && instance && seen.has(instance);
    if (isAlias(wrapper) || isHandedOn) continue;
    seen.add(instance);
    const type = classOf(wrapper);
    const levels = namespaces.get(classOfModule(module)) ?? [];
    if (type) declarations.push(...exploreClass(type, wrapper, module, modules, levels, types));
  }
  return declarations;
}

/** The methods of one endpoint. Throws if any method names an endpoint that is not in `all`. */
export function definitionsOn(
  settings: Settings,
  all: readonly Settings[],
  declarations: Declaration[],
): Definition[] {
  return declarations.flatMap((declaration) => {
    const { endpoints = [DEFAULT_ENDPOINT] } = declaration.options;
    const unknown = endpoints.find((name) => !all.some((each) => each.name === name));
    if (unknown) {
      throw new Error(
        `${declaration.source}: there is no endpoint "${unknown}". Add it to "endpoints" in JsonRpcModule's options.`,
      );
    }
    return endpoints.includes(settings.name) ? [define(declaration, settings)] : [];
  });
}

function classOf(wrapper: Wrapper): Type | undefined {
  const constructed = constructedClassOf(wrapper);
  if (constructed) return constructed;
  // The prototype is asked, as a proxy such as an ORM's client may answer to any property.
  const instance = instanceOf(wrapper);
  const made: unknown =
    typeof instance === 'object' && instance
      ? (Object.getPrototypeOf(instance) as object | null)?.constructor
      : undefined;
  const type = instance ? made : tokenOf(wrapper);
  const isController = typeof type === 'function' && Reflect.hasMetadata(KEYS.controller, type);
  return isController ? (type as Type) : undefined;
}

function exploreClass(
  type: Type,
  wrapper: Wrapper,
  module: NestModule,
  modules: Modules,
  namespaces: Declaration['levels'],
  types: RpcTypes | undefined,
): Declaration[] {
  const methods = decoratedMethods(type);
  const controller =
    (Reflect.getMetadata(KEYS.controller, type) as ControllerMetadata | undefined) ??
    restController(type);
  if (methods[0] && !controller) {
    throw new Error(
      `${type.name}.${methods[0].key} has @RpcMethod, but its class is no RPC controller. Add @RpcController() to ${type.name}.`,
    );
  }
  const signatures = types && signaturesOf(type, methods, types);
  return methods.map((member, index) => {
    const { prototype, key } = member;
    const { names, options, isSubscription, written } = member.metadata;
    const source = `${type.name}.${key}`;
    checkMethodOptions(source, options);
    const signature = signatures?.[index];
    const parameters =
      types && signature
        ? typedParameters(member, signature, types, source)
        : readParameters(prototype, key, written, source, !!options.params);
    const declaration: Declaration = {
      source,
      isSubscription,
      levels: [...namespaces, controller?.prefixes ?? [''], names],
      options: {
        ...options,
        endpoints: options.endpoints ?? controller?.endpoints,
        result: options.result ?? (isSubscription ? undefined : returnTypeOf(prototype, key)),
      },
      parameters,
      action: RestAction.of(
        type,
        Reflect.get(prototype, key) as object,
        parameters,
        modulePathOf(module, modules),
      ),
      writesResponse:
        parameters.some(({ decorator }) => decorator?.kind === RouteParamtypes.RESPONSE) &&
        !passesResponseThrough(type, key),
      wrapper,
      module,
      handlerOf: (instance) => (instance as Record<string, Handler>)[key] as Handler,
      member: { type, key, hasOwnResult: options.result !== undefined },
    };
    return types && signature ? describedBy(declaration, signature, types) : declaration;
  });
}

/** The option `types`, unless a factory that has not run would make it. */
function typesIn(modules: Modules): RpcTypes | undefined {
  const [provider] = listModules(modules).flatMap((each) => findProvider(each, KEYS.options) ?? []);
  return provider && (instanceOf(provider) as JsonRpcOptions | undefined)?.types;
}

// The compiler does not record what a Promise or an Observable holds.
function returnTypeOf(prototype: object, key: string): RpcClass | undefined {
  const type = Reflect.getOwnMetadata('design:returntype', prototype, key) as RpcClass | undefined;
  return type && !['then', 'subscribe'].some((member) => member in Object(type.prototype))
    ? type
    : undefined;
}

/** A REST controller's prefix is its path, less the parameters in it. */
function restController(type: Type): ControllerMetadata | undefined {
  if (!isRestController(type)) return undefined;
  return {
    prefixes: pathsOf(type).map((path) =>
      path
        .split('/')
        .filter((segment) => !/[:*{}]/.test(segment))
        .join('/'),
    ),
  };
}

// An override that is not decorated itself hides the method: it has lost its guards too.
function decoratedMethods(type: Type): Member[] {
  const methods = [];
  const seen = new Set<string>();
  for (
    let prototype = type.prototype as object | null;
    prototype && prototype !== Object.prototype;
    prototype = Object.getPrototypeOf(prototype) as object | null
  ) {
    for (const key of Object.getOwnPropertyNames(prototype)) {
      const metadata = Reflect.getOwnMetadata(KEYS.method, prototype, key) as
        MethodMetadata | undefined;
      if (metadata && !seen.has(key)) methods.push({ prototype, key, metadata });
      seen.add(key);
    }
  }
  return methods;
}
