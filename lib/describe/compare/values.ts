import { ANYTHING, canonical, NOTHING, type Node } from './graph.js';

/** The values that fit all of some schemas and none of some others. */
export class Values {
  /** All that the values are known to fit, by id. */
  readonly fitted = new Map<number, Node>();
  readonly plain: Node[] = [];
  readonly excluded: Node[];
  /** The unions whose branch is not chosen yet. */
  readonly unions: Node[];
  #key?: string;

  constructor(nodes: Node[], base?: Values, unions: Node[] = [], excluded: Node[] = []) {
    this.unions = [...unions];
    this.excluded = [...(base?.excluded ?? []), ...excluded];
    for (const [id, node] of base?.fitted ?? []) this.fitted.set(id, node);
    this.plain.push(...(base?.plain ?? []));
    const queue = [ANYTHING, ...nodes];
    for (const node of queue) {
      if (this.fitted.has(node.id)) continue;
      this.fitted.set(node.id, node);
      if (node.kind === 'allOf') queue.push(...node.branches);
      else if (node.kind === 'not') this.excluded.push(...node.branches);
      else if (node.kind === 'plain') this.plain.push(node);
      else if (node.kind !== 'opaque') this.unions.push(node);
    }
  }

  get key(): string {
    return (this.#key ??= [[...this.fitted.values()], this.excluded, this.unions]
      .map((nodes) => [...new Set(nodes.map(({ id }) => id))].sort().join())
      .join(' '));
  }

  /** One case for each branch of a union. Of the other unions, `open` remain to be split. */
  split(union: Node, open: Node[]): Values[] {
    const { kind, branches } = union;
    return branches.map((branch, index) => {
      const others = kind === 'oneOf' ? branches.filter((_, at) => at !== index) : [];
      return new Values([branch], this, open, others);
    });
  }

  /** What each of the schemas gives for a keyword. */
  facts(key: string): unknown[] {
    return this.plain.filter(({ facts }) => key in facts).map(({ facts }) => facts[key]);
  }

  get type(): unknown {
    const types = this.#types();
    return types.includes('integer') ? 'integer' : types[0];
  }

  get required(): string[] {
    return this.facts('required').flat() as string[];
  }

  /** The properties that a schema declares or requires. */
  get names(): string[] {
    return [...new Set([...this.plain.flatMap((node) => keysOf(node, '.')), ...this.required])];
  }

  /** Whether the schemas list the properties, and say nothing of others. */
  get isListed(): boolean {
    return (
      this.plain.some((node) => keysOf(node, '.').length > 0) &&
      !this.plain.some((node) => node.inner.has('*') || keysOf(node, '/').length > 0)
    );
  }

  /** Whether the schemas plainly contradict each other. */
  get isEmpty(): boolean {
    const types = this.#types().map((type) => (type === 'integer' ? 'number' : type));
    return (
      this.fitted.has(NOTHING.id) ||
      new Set(types).size > 1 ||
      new Set(this.facts('const').map(canonical)).size > 1
    );
  }

  mayBe(type: string): boolean {
    const own = this.type ?? type;
    return own === type || (own === 'integer' && type === 'number');
  }

  property(name: string): Values {
    return new Values(this.plain.flatMap((node) => schemasOf(node, name)));
  }

  item(index: number): Values {
    if (this.facts('maxItems').some((most) => Number(most) <= index)) return new Values([NOTHING]);
    return new Values(this.plain.map((node) => itemOf(node, index)));
  }

  #types(): unknown[] {
    return [...this.facts('type'), ...this.facts('const').map(typeOf)];
  }
}

/** The names (`.`), patterns (`/`) or positions (`[`) for which a node has a schema. */
export function keysOf(node: Node, prefix: '.' | '/' | '['): string[] {
  return [...node.inner.keys()]
    .filter((key) => key.startsWith(prefix) && key !== '[]')
    .map((key) => key.slice(1));
}

/** The schemas that a node names for a property, by its name or by a pattern. */
export function namedSchemasOf(node: Node, name: string): Node[] {
  const patterns = keysOf(node, '/').filter((pattern) => matches(pattern, name));
  return [`.${name}`, ...patterns.map((pattern) => `/${pattern}`)].flatMap(
    (key) => node.inner.get(key) ?? [],
  );
}

/** The schemas that a node applies to a property. */
export function schemasOf(node: Node, name: string): Node[] {
  const named = namedSchemasOf(node, name);
  return named.length > 0 ? named : [node.inner.get('*') ?? ANYTHING];
}

/** The schema that a node applies to an item. */
export function itemOf(node: Node, index: number): Node {
  return node.inner.get(`[${index}`) ?? node.inner.get('[]') ?? ANYTHING;
}

/** Whether a text matches a `pattern`. One that JavaScript cannot read matches nothing. */
export function matches(pattern: string, text: string): boolean {
  try {
    return new RegExp(pattern, 'u').test(text);
  } catch {
    return false;
  }
}

function typeOf(value: unknown): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return Number.isInteger(value) || typeof value === 'bigint' ? 'integer' : typeof value;
}
