import type { Schema } from './place.js';

/** The schema that no value fits. */
export function nothing(): Schema {
  return { not: {} };
}

/** The schema of a value that fits any of the branches. Literals of one type become an `enum`. */
export function anyOf(given: readonly Schema[]): Schema {
  const branches: Schema[] = [];
  const literals = new Map<unknown, { branch: Schema; values: Set<unknown> }>();
  for (const branch of given.flatMap(branchesOf)) {
    const keywords = Object.keys(branch).join();
    if (keywords === '') return {};
    if (keywords === 'type,const') {
      const group = literals.get(branch.type) ?? { branch, values: new Set() };
      if (group.values.size === 0) branches.push(branch);
      group.values.add(branch.const);
      literals.set(branch.type, group);
    } else if (keywords !== 'type' || !branches.some((each) => isBare(each, branch.type))) {
      branches.push(branch);
    }
  }
  for (const [type, { branch, values }] of literals) {
    if (values.size === 1) continue;
    branches[branches.indexOf(branch)] =
      type === 'boolean' ? { type } : { type, enum: [...values] };
  }
  branches.sort((a, b) => Number(a.type === 'null') - Number(b.type === 'null'));
  return branches.length > 1 ? { anyOf: branches } : (branches[0] ?? nothing());
}

function branchesOf(schema: Schema): Schema[] {
  if (schema.not) return [];
  return (schema.anyOf as Schema[] | undefined) ?? [schema];
}

function isBare(schema: Schema, type: unknown): boolean {
  return schema.type === type && Object.keys(schema).length === 1;
}
