import type { Type } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import type { RpcClass } from '../../protocol/method.js';
import { DEFAULT_ENDPOINT, type Settings } from '../../server/settings/settings.js';
import { checkMethodOptions, define, type Declaration, type Definition } from './definition.js';
import { KEYS, type ControllerMetadata, type MethodMetadata } from './metadata.js';
import { namespacesOf } from './namespaces.js';
import {
  CONTROLLER_WATERMARK,
  modulePathOf,
  PATH_METADATA,
  RESPONSE_PASSTHROUGH_METADATA,
  RouteParamtypes,
  type NestModule,
  type Wrapper,
} from '../internals/nest-internals.js';
import type { Handler } from '../internals/enhancers.js';
import { readParameters } from './parameters.js';
import { RestAction } from './rest-action.js';

/** Finds every decorated method. It reads classes only, so it works on an app that is not built. */
export function explore(modules: ModulesContainer): Declaration[] {
  const declarations: Declaration[] = [];
  const seen = new Set<unknown>();
  const namespaces = namespacesOf([...modules.values()].map(({ metatype }) => metatype));
  const hosts = [...modules.values()].flatMap((module) =>
    [...module.providers.values(), ...module.controllers.values()].map((wrapper) => ({
      module,
      wrapper,
    })),
  );
  // A factory or a value may hand out another provider's instance, which is no second controller.
  for (const { wrapper } of hosts) if (!wrapper.isNotMetatype) seen.add(wrapper.instance);
  for (const { module, wrapper } of hosts) {
    if (
      wrapper.isAlias ||
      (wrapper.isNotMetatype && wrapper.instance && seen.has(wrapper.instance))
    )
      continue;
    seen.add(wrapper.instance);
    const type = classOf(wrapper);
    const levels = namespaces.get(module.metatype) ?? [];
    if (type) declarations.push(...exploreClass(type, wrapper, module, modules, levels));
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
  if (!wrapper.isNotMetatype) return wrapper.metatype as Type;
  // The prototype is asked, as a proxy such as an ORM's client may answer to any property.
  const instance: unknown = wrapper.instance;
  const made: unknown =
    typeof instance === 'object' && instance
      ? (Object.getPrototypeOf(instance) as object | null)?.constructor
      : undefined;
  const candidates = instance ? [made] : [wrapper.token];
  return candidates.find(
    (type) => typeof type === 'function' && Reflect.hasMetadata(KEYS.controller, type),
  ) as Type | undefined;
}

function exploreClass(
  type: Type,
  wrapper: Wrapper,
  module: NestModule,
  modules: ModulesContainer,
  namespaces: Declaration['levels'],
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
  return methods.map(
    ({ prototype, key, metadata: { names, options, isSubscription, written } }) => {
      const source = `${type.name}.${key}`;
      checkMethodOptions(source, options);
      const parameters = readParameters(prototype, key, written, source, !!options.params);
      return {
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
          !Reflect.getMetadata(RESPONSE_PASSTHROUGH_METADATA, type, key),
        wrapper,
        module,
        handlerOf: (instance) => (instance as Record<string, Handler>)[key] as Handler,
      };
    },
  );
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
  if (!Reflect.getMetadata(CONTROLLER_WATERMARK, type)) return undefined;
  const paths = [Reflect.getMetadata(PATH_METADATA, type) as string | string[]].flat();
  return {
    prefixes: paths.map((path) =>
      path
        .split('/')
        .filter((segment) => !/[:*{}]/.test(segment))
        .join('/'),
    ),
  };
}

// An override that is not decorated itself hides the method: it has lost its guards too.
function decoratedMethods(
  type: Type,
): { prototype: object; key: string; metadata: MethodMetadata }[] {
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
