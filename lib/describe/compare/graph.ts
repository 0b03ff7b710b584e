import { stringifyJson } from '../../protocol/json/stringify-json.js';
import { isRecord } from '../../support/check-options.js';
import type { JsonSchema } from '../openrpc-types.js';
import { mapValues, resolve } from '../../schema/walk.js';

/** A schema that does one thing: it composes others, or has `plain` keywords, or `opaque` ones. */
export interface Node {
  /** Equal for nodes that say the same, in whatever order and by whatever references. */
  id: number;
  kind: 'allOf' | 'anyOf' | 'oneOf' | 'not' | 'plain' | 'opaque';
  /** The keywords that hold no schema. */
  facts: JsonSchema;
  /** What it composes. */
  branches: Node[];
  /** Its other schemas: `.name`, `/pattern` and `*` for properties, `[0` and `[]` for items. */
  inner: Map<string, Node>;
}

const FACTS = [
  ...['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf', 'const'],
  ...['minLength', 'maxLength', 'pattern', 'format'],
  ...['minItems', 'maxItems', 'uniqueItems', 'minProperties', 'maxProperties'],
];
// The keywords of a group depend on each other, and any change to one counts.
const OPAQUE = [
  ['if', 'then', 'else'],
  ['contains', 'minContains', 'maxContains'],
  ['propertyNames'],
  ['dependencies', 'dependentSchemas', 'dependentRequired'],
  ['unevaluatedProperties', 'unevaluatedItems'],
];

/** A node. One that is made outside a graph needs an id below zero. */
export function nodeOf(kind: Node['kind'], rest: Partial<Node> = {}): Node {
  return { id: 0, kind, facts: {}, branches: [], inner: new Map(), ...rest };
}

/** What every value fits. */
export const ANYTHING = nodeOf('allOf', { id: -1 });
/** What no value fits. */
export const NOTHING = nodeOf('anyOf', { id: -2 });

/** JSON that is equal for equal values. */
export function canonical(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  if (!isRecord(value)) return stringifyJson(value);
  const members = Object.keys(value).map((key) => `${canonical(key)}:${canonical(value[key])}`);
  return `{${members.sort().join()}}`;
}

/** The schemas of several documents, without references and annotations. */
export class SchemaGraph {
  readonly #read = new Map<object, Node>();
  readonly #unread: (() => void)[] = [];
  readonly #nodes: Node[] = [];

  constructor(sources: { document: object; schemas: unknown[] }[]) {
    for (const { document, schemas } of sources)
      for (const schema of schemas) this.#add(schema, document);
    // A queue, since a chain of references can be longer than the stack.
    for (const read of this.#unread) read();
    for (const node of this.#nodes) {
      node.branches = node.branches.map(unwrap);
      for (const [key, child] of node.inner) node.inner.set(key, unwrap(child));
    }
    this.#number();
  }

  /** The node of a schema that the graph was given. */
  get(schema: unknown): Node {
    if (schema === false) return NOTHING;
    return unwrap(this.#read.get(schema as object) ?? ANYTHING);
  }

  #make(kind: Node['kind'], rest?: Partial<Node>): Node {
    const node = nodeOf(kind, rest);
    this.#nodes.push(node);
    return node;
  }

  #add(schema: unknown, document: object): Node {
    if (!isRecord(schema)) return schema === false ? NOTHING : ANYTHING;
    const known = this.#read.get(schema);
    if (known) return known;
    const node = this.#make('allOf');
    this.#read.set(schema, node);
    this.#unread.push(() => {
      node.branches = this.#parts(schema, document);
    });
    return node;
  }

  #parts(schema: JsonSchema, document: object): Node[] {
    const add = (child: unknown): Node => this.#add(child, document);
    const parts = Array.isArray(schema.allOf) ? schema.allOf.map(add) : [];
    if (typeof schema.$ref === 'string') parts.push(add(targetOf(schema.$ref, document)));
    const choice = (key: string, values: unknown[]): Node =>
      this.#make('anyOf', {
        branches: values.map((value) => this.#make('plain', { facts: { [key]: value } })),
      });
    if (schema.type)
      parts.push(choice('type', [schema.type, schema.nullable ? 'null' : []].flat()));
    if (Array.isArray(schema.enum)) parts.push(choice('const', schema.enum));

    const facts = Object.fromEntries(Object.entries(schema).filter(([key]) => FACTS.includes(key)));
    // The server enforces it, though other validators do not.
    if (schema['x-format'] !== undefined) facts.format ??= schema['x-format'];
    if (Array.isArray(schema.required) && schema.required.length > 0)
      facts.required = schema.required.map(String).sort();
    const inner = new Map(innerOf(schema).map(([key, child]) => [key, add(child)]));
    if (inner.size + Object.keys(facts).length > 0)
      parts.push(this.#make('plain', { facts, inner }));

    for (const kind of ['anyOf', 'oneOf'] as const) {
      const branches = schema[kind];
      if (Array.isArray(branches)) parts.push(this.#make(kind, { branches: branches.map(add) }));
    }
    if (schema.not !== undefined) parts.push(this.#make('not', { branches: [add(schema.not)] }));
    for (const group of OPAQUE) {
      const keys = group.filter((key) => key in schema);
      if (keys.length === 0) continue;
      // What is unevaluated depends on all that stands beside it.
      const node = this.#make('opaque', {
        branches: /^uneval/.test(keys.join()) ? [...parts] : [],
      });
      const keep = (value: unknown, key: string): unknown => {
        if (!isRecord(value)) return value;
        node.inner.set(key, add(value));
        return {};
      };
      for (const key of keys) {
        const value = schema[key];
        node.facts[key] =
          key.startsWith('depend') && isRecord(value)
            ? mapValues(value, (each, name) => keep(each, `${key}.${name}`))
            : keep(value, key);
      }
      parts.push(node);
    }
    return parts;
  }

  /** Starts from what each node says itself, and tells nodes apart by their children until no more differ. */
  #number(): void {
    const assign = (describe: (node: Node) => string): number => {
      const ids = new Map<string, number>();
      const texts = this.#nodes.map(describe);
      this.#nodes.forEach((node, index) => {
        node.id = ids.get(texts[index]!) ?? ids.size;
        ids.set(texts[index]!, node.id);
      });
      return ids.size;
    };
    const keysOf = (node: Node): string[] => [...node.inner.keys()].sort();
    let before = 0;
    let count = assign((node) => canonical([node.kind, node.facts, keysOf(node)]));
    while (count > before) {
      before = count;
      count = assign((node) => {
        const branches = node.branches.map(({ id }) => id).sort();
        const inner = keysOf(node).map((key) => node.inner.get(key)?.id);
        return `${node.id} ${branches.join()} ${inner.join()}`;
      });
    }
  }
}

/** A composition of one schema is that schema. */
function unwrap(node: Node): Node {
  const seen = new Set<Node>();
  while (node.kind.endsWith('Of') && node.branches.length === 1 && !seen.has(node)) {
    seen.add(node);
    node = node.branches[0]!;
  }
  if (node.kind.endsWith('Of') && node.branches.length === 0)
    return node.kind === 'allOf' ? ANYTHING : NOTHING;
  return node;
}

/** The very object that a reference names, where `resolve` gives a merged copy. */
function targetOf($ref: string, document: object): unknown {
  // Throws if it leads nowhere.
  resolve({ $ref }, document);
  return $ref
    .split('/')
    .slice(1)
    .map((step) => decodeURIComponent(step).replaceAll('~1', '/').replaceAll('~0', '~'))
    .reduce<unknown>((at, step) => (at as JsonSchema)[step], document);
}

function innerOf(schema: JsonSchema): [string, unknown][] {
  const prefixed = (prefix: string, children: unknown): [string, unknown][] =>
    Object.entries(children ?? {}).map(([key, child]) => [prefix + key, child]);
  const isDraft7Tuple = Array.isArray(schema.items);
  const all: [string, unknown][] = [
    ...prefixed('.', schema.properties),
    ...prefixed('/', schema.patternProperties),
    ['*', schema.additionalProperties],
    ...prefixed('[', isDraft7Tuple ? schema.items : schema.prefixItems),
    ['[]', isDraft7Tuple ? schema.additionalItems : schema.items],
  ];
  return all.filter(([, child]) => child !== undefined);
}
