// A schema from the file of types means something only beside that file's definitions and classes.
import type { RpcClass, RpcParamInfo, RpcSchema } from '../../protocol/method.js';
import type { RpcTypes } from '../../protocol/types.js';
import { isRecord } from '../../support/check-options.js';
import { rulesOf } from '../dto/dto-metadata.js';

/** A schema of the file of types, or a part of one. */
export type TypeNode = Record<string, unknown>;

/** How every error about a stale file ends. */
export const REGENERATE = 'The file of types is out of date. Run "nest-rpc types".';

const DEFINITIONS = '#/definitions/';
const CLASSES = new Map<unknown, RpcClass>([
  ['string', String],
  ['number', Number],
  ['boolean', Boolean],
  ['array', Array],
]);

const origins = new WeakMap<object, RpcTypes>();

/** A copy of the schema that remembers its file. It is the root of its own references. */
export function typedSchema(schema: object, types: RpcTypes): RpcSchema {
  const copy = Object.defineProperty({ ...schema }, 'definitions', { value: types.definitions });
  origins.set(copy, types);
  return copy;
}

/** The file that a schema came from, if `typedSchema` made it. */
export function typesOf(schema: unknown): RpcTypes | undefined {
  return origins.get(schema as object);
}

/** The named type that a reference leads to. */
export function definitionAt(ref: string, types: RpcTypes): { name: string; node: TypeNode } {
  const step = ref.slice(DEFINITIONS.length);
  const name = Object.hasOwn(types.definitions, step)
    ? step
    : decodeURIComponent(step).replaceAll('~1', '/').replaceAll('~0', '~');
  if (!Object.hasOwn(types.definitions, name))
    throw new Error(`the type "${name}" is not defined. ${REGENERATE}`);
  return { name, node: types.definitions[name] as TypeNode };
}

/** The class that a schema stands for, if it is an `x-class`. One without rules yields to a `$ref`. */
export function classAt(node: TypeNode, types: RpcTypes): RpcClass | undefined {
  const name = node['x-class'];
  if (typeof name !== 'string') return undefined;
  const type = types.classes[name]?.();
  if (typeof type !== 'function') throw new Error(`the class ${name} is gone. ${REGENERATE}`);
  return node.$ref === undefined || rulesOf(type, {}).size > 0 ? type : undefined;
}

/** What a type can be: itself or each member of its union, with references followed. */
export function branchesOf(schema: unknown, types: RpcTypes): TypeNode[] {
  if (!isRecord(schema)) return schema === false ? [] : [{}];
  const { $ref, anyOf, oneOf, type, not } = schema;
  // This is how `never` is written.
  if (isRecord(not) && Object.keys(not).length === 0) return [];
  if (typeof $ref === 'string') {
    if (classAt(schema, types)) return [{ 'x-class': schema['x-class'] }];
    return branchesOf(definitionAt($ref, types).node, types);
  }
  const members = anyOf ?? oneOf;
  if (Array.isArray(members)) return members.flatMap((member) => branchesOf(member, types));
  if (Array.isArray(type)) return type.map((each: unknown) => ({ ...schema, type: each }));
  return [schema];
}

/** The values that a literal type or an enum has. */
export function valuesOf(node: TypeNode): unknown[] | undefined {
  return 'const' in node ? [node.const] : (node.enum as unknown[] | undefined);
}

/** The name that JSON Schema has for the type of a value. */
export function kindOf(value: unknown): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return typeof value === 'bigint' ? 'number' : typeof value;
}

/** The kinds of value that a branch takes; `undefined` if it takes any. */
export function kindsOf(node: TypeNode): string[] | undefined {
  if (node['x-class']) return ['object'];
  if (node['x-bigint']) return ['number', 'string'];
  const own = node.type === 'integer' ? 'number' : (node.type as string | undefined);
  const kinds = valuesOf(node)?.map(kindOf);
  if (own === undefined) return kinds;
  return !kinds || kinds.includes(own) ? [own] : [];
}

/** Whether `null` is one of a type's values. */
export function takesNull(schema: object, types: RpcTypes): boolean {
  return branchesOf(schema, types).some((node) => kindsOf(node)?.includes('null') ?? true);
}

/** The branches of a type, less `null`. */
export function presentBranchesOf(schema: object, types: RpcTypes): TypeNode[] {
  return branchesOf(schema, types).filter(
    (node) => !kindsOf(node)?.every((kind) => kind === 'null'),
  );
}

/** The class that a compiler would record for a type, which is what pipes go by. */
export function recordedClassOf(schema: object, types: RpcTypes): RpcClass {
  const classes = presentBranchesOf(schema, types).flatMap((node) => {
    if (node['x-date']) return Date;
    if (node['x-bigint']) return BigInt;
    const kinds = kindsOf(node)?.filter((kind) => kind !== 'null') ?? ['object'];
    return kinds.map((kind) => CLASSES.get(kind) ?? Object);
  });
  return new Set(classes).size === 1 ? (classes[0] as RpcClass) : Object;
}

/** The class that says all that a type does: a DTO, a bare scalar, or `Object` for anything. */
export function exactClassOf(schema: object, types: RpcTypes): RpcClass | undefined {
  const [node, second] = branchesOf(schema, types);
  if (!node || second || valuesOf(node) || node.pattern || node.allOf) return undefined;
  const type = classAt(node, types);
  if (type) return type;
  const isBare = ['string', 'number', 'boolean', undefined].includes(node.type as string);
  return isBare || node['x-bigint'] ? recordedClassOf(node, types) : undefined;
}

/** The named params of an object type; `undefined` for a union, a record or an array. */
export function typedFields(schema: object, types: RpcTypes): RpcParamInfo[] | undefined {
  const [node, second] = presentBranchesOf(schema, types);
  if (!node || second || !isRecord(node.properties)) return undefined;
  const members = Object.entries(node.properties);
  if (members.length === 0 && (node.additionalProperties || node.patternProperties))
    return undefined;
  const required = (node.required ?? []) as string[];
  return members.map(([name, member]) => ({
    name,
    required: required.includes(name),
    type: recordedClassOf(member as object, types),
    schema: typedSchema(member as object, types),
    default: (member as TypeNode).default,
  }));
}

/** The classes that a schema from the file of types holds, at any depth. None for any other schema. */
export function classesIn(schema: unknown): RpcClass[] {
  const types = typesOf(schema);
  if (!types) return [];
  const classes = new Set<RpcClass>();
  const parts = new Set([schema]);
  // A set's loop also reaches what is added on the way.
  for (const part of parts) {
    if (typeof part !== 'object' || part === null) continue;
    const node = part as TypeNode;
    const type = classAt(node, types);
    if (type) classes.add(type);
    else if (typeof node.$ref === 'string') parts.add(definitionAt(node.$ref, types).node);
    for (const member of Object.values(node)) parts.add(member);
  }
  return [...classes];
}
