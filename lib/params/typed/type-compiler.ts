// Ajv could judge these schemas, but it builds no Date, bigint or DTO, refuses nothing that a
// number cannot hold, and would be one more package to install. The generator's keywords are few.
import type { RpcClass } from '../../protocol/method.js';
import type { RpcTypes } from '../../protocol/types.js';
import type { Check } from '../check.js';
import { fieldsOf } from '../dto/dto-metadata.js';
import { arrayRule, objectRule } from './container-rules.js';
import { ruleOf, type Rule, type UnknownProperties } from './rule.js';
import { scalarRule } from './scalar-rule.js';
import {
  branchesOf,
  classAt,
  kindsOf,
  REGENERATE,
  valuesOf,
  type TypeNode,
} from './typed-schema.js';
import { unionRule, type Branch } from './union-rule.js';

const KEYWORDS = new Set([
  ...['type', 'const', 'enum', 'pattern', 'properties', 'required', 'additionalProperties'],
  ...[
    'items',
    'additionalItems',
    'minItems',
    'maxItems',
    'patternProperties',
    'propertyNames',
    'allOf',
  ],
]);
const NOTES = /^(title|description|examples?|default|deprecated|readOnly|format|\$comment|x-.*)$/;

/** Turns the schemas of a file of types into checks, which also build what JSON cannot carry. */
export class TypeCompiler {
  readonly #rules = new Map<TypeNode, Rule>();

  constructor(
    private readonly types: RpcTypes,
    private readonly unknown: UnknownProperties,
    private readonly classCheck: (type: RpcClass) => Check,
  ) {}

  /** Throws on a keyword that it would not enforce. */
  compile(schema: unknown): Rule {
    const nodes = branchesOf(schema, this.types);
    const [first, second] = nodes;
    if (first && !second) return this.#ruleOf(first);
    return unionRule(nodes.map((node) => this.#branchOf(node)));
  }

  #ruleOf(node: TypeNode): Rule {
    const known = this.#rules.get(node);
    if (known) return known;
    // A type may contain itself, so its rule is handed out before it is filled in.
    const rule = ruleOf((value) => value);
    this.#rules.set(node, rule);
    try {
      return Object.assign(rule, this.#build(node));
    } catch (error) {
      // An unfinished rule would let anything pass.
      this.#rules.clear();
      throw error;
    }
  }

  #build(node: TypeNode): Rule {
    const strange = Object.keys(node).find((key) => !KEYWORDS.has(key) && !NOTES.test(key));
    if (strange) throw new Error(`the keyword "${strange}" is unknown. ${REGENERATE}`);
    const type = classAt(node, this.types);
    if (type) return ruleOf(this.classCheck(type));
    if (node.type === 'object') return this.#object(node);
    return node.type === 'array' ? this.#array(node) : scalarRule(node);
  }

  #object(node: TypeNode): Rule {
    const { properties = {}, required = [] } = node;
    const members = Object.entries(properties as TypeNode).map(([name, member]) => ({
      name,
      required: (required as string[]).includes(name),
      rule: this.compile(member),
    }));
    return objectRule(members, this.#indexOf(node), this.unknown);
  }

  /** Finds the rule that an index signature has for a key. */
  #indexOf(node: TypeNode): (key: string) => Rule | undefined {
    const { properties, patternProperties, additionalProperties, propertyNames } = node;
    const patterns = Object.entries((patternProperties ?? {}) as TypeNode).map(
      ([pattern, member]) => [new RegExp(pattern, 'u'), this.compile(member)] as const,
    );
    // The type `object` lists nothing, and takes any property.
    const others = additionalProperties ?? (!properties && !patternProperties);
    const other = others ? this.compile(others) : undefined;
    if (patterns.length === 0 && !propertyNames) return () => other;
    const names = this.compile(propertyNames);
    return (key) => {
      if (!names.passes(key)) return undefined;
      return patterns.find(([pattern]) => pattern.test(key))?.[1] ?? other;
    };
  }

  #array({ items, additionalItems, minItems = 0, maxItems = Infinity }: TypeNode): Rule {
    const first = Array.isArray(items) ? items.map((item) => this.compile(item)) : [];
    const rest = Array.isArray(items) ? additionalItems : items;
    const max = rest === false ? first.length : (maxItems as number);
    return arrayRule(first, this.compile(rest), minItems as number, max);
  }

  #branchOf(node: TypeNode): Branch {
    const type = classAt(node, this.types);
    const properties = (node.properties ?? {}) as TypeNode;
    const names = type ? fieldsOf(type, {}).map(({ name }) => name) : Object.keys(properties);
    const tags = new Map<string, unknown[]>();
    for (const name of (node.required ?? []) as string[]) {
      const lists = branchesOf(properties[name], this.types).map(literalsOf);
      if (lists.every((list) => list !== undefined)) tags.set(name, lists.flat());
    }
    const rule = this.#ruleOf(node);
    return { rule, kinds: kindsOf(node), values: literalsOf(node), names: new Set(names), tags };
  }
}

/** A bigint has several spellings, so its values cannot be compared as they were sent. */
function literalsOf(node: TypeNode): unknown[] | undefined {
  return node['x-bigint'] ? undefined : valuesOf(node);
}
