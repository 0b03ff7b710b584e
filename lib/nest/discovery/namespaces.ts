import type { Type } from '@nestjs/common';
import { KEYS, type NamespaceMetadata } from './metadata.js';

/** For each module, its prefixes after those of the modules above it, the outermost first. */
export function namespacesOf(modules: readonly Type[]): Map<Type, (readonly string[])[]> {
  const parents = parentsOf(modules);
  const levelsOf = (module: Type, below: readonly Type[]): (readonly string[])[] => {
    if (below.includes(module)) {
      const circle = [module, ...below].map(({ name }) => name).join(' > ');
      throw new Error(`@RpcNamespace: the "children" form a circle: ${circle}. Remove one.`);
    }
    const own = metadataOf(module)?.prefixes ?? [''];
    const parent = parents.get(module);
    return parent ? [...levelsOf(parent, [module, ...below]), own] : [own];
  };
  return new Map(modules.map((module) => [module, levelsOf(module, [])]));
}

function parentsOf(modules: readonly Type[]): Map<Type, Type> {
  const parents = new Map<Type, Type>();
  // A set visits what is added to it: a child that only groups others need not be imported.
  const all = new Set(modules);
  for (const module of all) {
    for (const child of metadataOf(module)?.children ?? []) {
      const other = parents.get(child);
      if (other && other !== module) {
        throw new Error(
          `@RpcNamespace: ${child.name} is a child of both ${other.name} and ${module.name}. List it once.`,
        );
      }
      parents.set(child, module);
      all.add(child);
    }
  }
  return parents;
}

function metadataOf(module: Type): NamespaceMetadata | undefined {
  return Reflect.getMetadata(KEYS.namespace, module) as NamespaceMetadata | undefined;
}
