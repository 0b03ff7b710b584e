// Nest's container: its modules, and the wrappers that hold their providers.
import type { InjectionToken, Type } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { routerPathOf } from './decorator-metadata.js';
import { requireMembers } from './missing-internal.js';
import type { Opaque } from './opaque.js';

/** What `@Inject(ModulesContainer)` gives. */
export type Modules = Opaque<'Modules'>;

/** A module in Nest's container. */
export type NestModule = Opaque<'NestModule'>;

/** A provider, a controller or an enhancer in Nest's container. */
export type Wrapper = Opaque<'Wrapper'>;

type RealModule = NonNullable<ReturnType<ModulesContainer['get']>>;
type RealWrapper = NonNullable<ReturnType<RealModule['providers']['get']>>;

const openModules = (modules: Modules) => modules as unknown as ModulesContainer;
const openModule = (module: NestModule) => module as unknown as RealModule;
const open = (wrapper: Wrapper) => wrapper as unknown as RealWrapper;

/** Throws unless the app's own objects have every member that this file uses. */
export function checkContainerInternals(modules: Modules): void {
  requireMembers('ModulesContainer', modules, { applicationId: 'string' });
  const [module] = openModules(modules).values();
  requireMembers('Module', module, {
    token: 'string',
    metatype: 'function',
    distance: 'number',
    providers: 'object',
    controllers: 'object',
    injectables: 'object',
  });
  const [wrapper] = module?.providers.values() ?? [];
  requireMembers('InstanceWrapper', wrapper, {
    id: 'string',
    token: 'present',
    host: 'object',
    metatype: 'present',
    instance: 'present',
    isAlias: 'present',
    isFactory: 'present',
    isNotMetatype: 'present',
    isTransient: 'boolean',
    isDependencyTreeStatic: 'function',
    isDependencyTreeDurable: 'function',
    getEnhancersMetadata: 'function',
  });
}

/** Every module of the app. */
export function listModules(modules: Modules): NestModule[] {
  return [...openModules(modules).values()] as unknown as NestModule[];
}

/** The class that has `@Module`. */
export function classOfModule(module: NestModule): Type {
  return openModule(module).metatype;
}

/** The key that Nest looks up a module's enhancers by. */
export function keyOfModule(module: NestModule): string {
  return openModule(module).token;
}

/** The path that `RouterModule` puts before a module's routes. */
export function modulePathOf(module: NestModule, modules: Modules): string {
  return routerPathOf(classOfModule(module), openModules(modules).applicationId);
}

/** Has a module's hooks run last at startup, and first at shutdown. */
export function startLast(module: NestModule): void {
  // Nest starts modules from the farthest to the root, and stops them in reverse.
  openModule(module).distance = -1;
}

/** A module's providers and controllers. */
export function wrappersIn(module: NestModule): Wrapper[] {
  const { providers, controllers } = openModule(module);
  return [...providers.values(), ...controllers.values()] as unknown as Wrapper[];
}

/** The provider that a module itself has under a token. */
export function findProvider(module: NestModule, token: InjectionToken): Wrapper | undefined {
  return openModule(module).providers.get(token) as Wrapper | undefined;
}

/** The enhancer that Nest made in a module for a class that a decorator names. */
export function findEnhancer(module: NestModule, type: InjectionToken): Wrapper | undefined {
  return openModule(module).injectables.get(type) as Wrapper | undefined;
}

/** What it is injected by. */
export function tokenOf(wrapper: Wrapper): InjectionToken {
  return open(wrapper).token;
}

/** The id that its transient enhancers are kept under. */
export function idOf(wrapper: Wrapper): string {
  return open(wrapper).id;
}

/** The name of its class or its factory. */
export function nameOf(wrapper: Wrapper): string | undefined {
  return open(wrapper).metatype?.name;
}

/** The class that Nest constructs for it. A factory and a value have none. */
export function constructedClassOf(wrapper: Wrapper): Type | undefined {
  const { isNotMetatype, metatype } = open(wrapper);
  return isNotMetatype ? undefined : (metatype as Type);
}

/** Its instance outside any request, if it has one. */
export function instanceOf(wrapper: Wrapper): unknown {
  return open(wrapper).instance;
}

/** Its instance. A scoped provider has none at boot, and gets a hollow one of its class. */
export function sampleOf(wrapper: Wrapper): object {
  return (instanceOf(wrapper) ??
    Object.create((tokenOf(wrapper) as { prototype: object }).prototype)) as object;
}

/** Whether it is provided with `useExisting`. */
export function isAlias(wrapper: Wrapper): boolean {
  return open(wrapper).isAlias;
}

/** Whether it is provided with `useFactory`. */
export function isFactory(wrapper: Wrapper): boolean {
  return open(wrapper).isFactory;
}

/** Whether one instance serves all requests and all consumers. */
export function isSingleton(wrapper: Wrapper): boolean {
  return open(wrapper).isDependencyTreeStatic() && !open(wrapper).isTransient;
}

/** Whether requests share its instances, as a `ContextIdStrategy` groups them. */
export function isDurable(wrapper: Wrapper): boolean {
  return open(wrapper).isDependencyTreeDurable();
}

/** Whether Nest builds a scoped enhancer along with this provider. */
export function isBuiltWith(enhancer: Wrapper, provider: Wrapper): boolean {
  const { token, host } = open(enhancer);
  const built = open(provider).getEnhancersMetadata() ?? [];
  // Up to 11.2.7 and 12.1.3, Nest swaps each wrapper for a copy at boot, so identity cannot tell.
  return built.some((each) => each.token === token && each.host === host);
}
