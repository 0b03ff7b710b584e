import type { RpcMethodInfo } from '../../protocol/method.js';
import { bareName, nameKey, type RpcSeparator } from './names.js';

/** Finds a method by any spelling of any of its names. */
export class Router<Route extends { readonly info: RpcMethodInfo }> {
  /** For each name without its version, its routes, the highest version first. */
  readonly #versions = new Map<string, Route[]>();
  /** The usual spellings, so that most calls cost one look-up. */
  readonly #spellings = new Map<string, Route>();
  /** How many routes are at or under each name, so that no request walks all the names. */
  readonly #namespaces = new Map<string, number>();

  /** Counts the changes. */
  revision = 0;

  constructor(private readonly separator: RpcSeparator) {}

  /** Adds a route, or throws and changes nothing. Only a built-in one may be under `rpc.`. */
  add(route: Route, isBuiltIn = false): void {
    const keys = this.#keysOf(route);
    for (const key of keys) this.#checkName(key, route.info, isBuiltIn);
    for (const key of keys) this.#set(key, [...(this.#versions.get(key) ?? []), route]);
  }

  /** Removes a route under all its names. */
  remove(route: Route): void {
    for (const key of this.#keysOf(route)) {
      this.#set(key, this.#versions.get(key)?.filter((other) => other !== route) ?? []);
    }
  }

  find(name: string): Route | undefined {
    return this.#spellings.get(name) ?? this.#spellings.get(nameKey(name, this.separator));
  }

  /** Like `find`, but a method without versions counts as its own version 1. */
  findVersioned(name: string): Route | undefined {
    const exact = this.find(name);
    if (exact || !name.endsWith('@1')) return exact;
    const route = this.find(bareName(name));
    return route?.info.options.version === undefined ? route : undefined;
  }

  /** Whether any method is at or under the name. */
  hasNamespace(namespace: string): boolean {
    return this.#namespaces.has(nameKey(bareName(namespace), this.separator));
  }

  /** The description of every method, by name. */
  methods(withBuiltIns = false): RpcMethodInfo[] {
    const routes = new Set(
      [...this.#versions].flatMap(([key, each]) =>
        withBuiltIns || !key.startsWith('rpc/') ? each : [],
      ),
    );
    return [...routes].map(({ info }) => info).sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  #keysOf({ info }: Route): Set<string> {
    const names = [info.name, ...info.aliases];
    const bare = info.options.version === undefined ? names : names.map(bareName);
    return new Set(bare.map((name) => nameKey(name, this.separator)));
  }

  #checkName(
    key: string,
    { source, options: { version } }: RpcMethodInfo,
    isBuiltIn: boolean,
  ): void {
    if (key === '' || /[\s@*\p{C}]/u.test(key)) {
      throw new Error(
        `${source}: ${JSON.stringify(key)} is no valid method name. ` +
          'Give it one without spaces, "*" or "@"; a version goes in the option "version".',
      );
    }
    if (!isBuiltIn && /^(rpc|\$)\//.test(key)) {
      throw new Error(
        `${source}: the name "${key}" is under the reserved "rpc." or "$/". Choose another prefix.`,
      );
    }
    const rival = this.#versions
      .get(key)
      ?.find(({ info }) => version === undefined || (info.options.version ?? version) === version);
    if (rival) {
      throw new Error(
        `Duplicate method name "${key}": both ${rival.info.source} and ${source} have it. ` +
          'Rename one, give each its own "version", or provide the class in one module only.',
      );
    }
  }

  #set(key: string, routes: Route[]): void {
    this.revision++;
    this.#count(key, routes.length - (this.#versions.get(key)?.length ?? 0));
    this.#spell(key, (spelling) => this.#spellings.delete(spelling));
    routes.sort((a, b) => (b.info.options.version ?? 0) - (a.info.options.version ?? 0));
    if (routes.length > 0) this.#versions.set(key, routes);
    else this.#versions.delete(key);
    this.#spell(key, (spelling, route) => this.#spellings.set(spelling, route));
  }

  #count(key: string, change: number): void {
    for (let end = key.length; end > 0; end = key.lastIndexOf('/', end - 1)) {
      const namespace = key.slice(0, end);
      const count = (this.#namespaces.get(namespace) ?? 0) + change;
      if (count > 0) this.#namespaces.set(namespace, count);
      else this.#namespaces.delete(namespace);
    }
  }

  #spell(key: string, visit: (spelling: string, route: Route) => void): void {
    const routes = this.#versions.get(key);
    if (!routes) return;
    const names = [key, key.replaceAll('/', '.')];
    if (this.separator === '_') names.push(key.replaceAll('/', '_'));
    for (const route of routes) {
      const { version } = route.info.options;
      for (const name of names) {
        if (route === routes[0]) visit(name, route);
        if (version !== undefined) visit(`${name}@${version}`, route);
      }
    }
  }
}
