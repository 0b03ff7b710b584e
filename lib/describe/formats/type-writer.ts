import { stringifyJson } from '../../protocol/json/stringify-json.js';
import { isRecord } from '../../support/check-options.js';
import type { JsonSchema, OpenRpcDocument } from '../openrpc-types.js';
import {
  choicesOf,
  commonTypes,
  impliedType,
  itemsOf,
  listOf,
  membersOf,
  ownTypes,
  partsOf,
  targetOf,
} from '../../schema/compose.js';
import { isDate, TypeNames } from './type-names.js';
import { comment, keyOf } from './type-text.js';

const SCALARS = ['string', 'number', 'boolean', 'null'];
const ANY_OBJECT = '{ [key: string]: unknown }';
const MAX_DEPTH = 48;
/** How many schemas one type may copy from references that have no name. */
const MAX_COPIED = 2000;
/** TypeScript multiplies out an intersection of unions, and refuses a large one. */
const MAX_WIDTH = 2000;

/** A type's text, and the operator at its top. */
interface Term {
  text: string;
  operator?: '|' | '&';
}

const UNKNOWN: Term = { text: 'unknown' };

/** Where a schema stands. */
interface Place {
  indent: string | undefined;
  depth: number;
  /** The targets of the references that are being copied. */
  copying: unknown[];
  /** The types that the schemas around it leave for the value. */
  types?: string[] | undefined;
  /** The named schema that is being declared, until an object or an array is entered. */
  declaring?: unknown;
}

interface Outline {
  types: string[] | undefined;
  /** About how many alternatives it has. */
  width: number;
}

/** Writes the schemas of one document as TypeScript types. What a type cannot say is left wider. */
export class TypeWriter {
  readonly #nameOf = new Map<unknown, string>();
  readonly #outlines = new Map<unknown, Outline>();
  #copied = 0;

  constructor(
    private readonly document: OpenRpcDocument,
    /** The identifier of each named schema. */
    readonly names: ReadonlyMap<string, string> = new TypeNames(document).schemas,
    /** For what a client sends: the type that may stand for a date's string. */
    private readonly dateType?: string,
  ) {
    for (const [key, name] of names) {
      const schema = document.components?.schemas?.[key];
      if (isRecord(schema)) this.#nameOf.set(schema, name);
    }
  }

  /** Whether a value of the schema can have one of these JSON types. */
  mayBe(schema: unknown, ...wanted: string[]): boolean {
    const { types = wanted } = this.#outline(schema);
    return types.some((type) => wanted.includes(type));
  }

  /** The type on one line; with `indent`, objects get lines and comments. */
  write(schema: unknown, indent?: string): string {
    this.#copied = 0;
    const declaring = this.#nameOf.has(schema) ? schema : undefined;
    return this.#term(schema, { indent, depth: 0, copying: [], declaring }).text;
  }

  #term(schema: unknown, outer: Place): Term {
    if (!isRecord(schema)) return schema === false ? { text: 'never' } : UNKNOWN;
    if (outer.copying.length > 0) this.#copied++;
    if (outer.depth > MAX_DEPTH) return UNKNOWN;
    const types = commonTypes(outer.types, this.#outline(schema).types);
    const place = { ...outer, types, depth: outer.depth + 1 };
    const values = 'const' in schema ? [schema.const] : schema.enum;
    if (Array.isArray(values)) return union(values.map(literalOf));

    const terms: Term[] = [];
    let width = 1;
    const add = (source: unknown, write: () => Term): void => {
      const own = this.#outline(source).width;
      if (width > 1 && own > 1 && width * own > MAX_WIDTH) return;
      width *= own;
      terms.push(write());
    };
    if (typeof schema.$ref === 'string') {
      const target = targetOf(schema.$ref, this.document);
      add(target, () => this.#reference(target, place));
    }
    for (const part of listOf(schema.allOf)) add(part, () => this.#term(part, place));
    for (const anyOf of choicesOf(schema))
      add({ anyOf }, () => union(anyOf.map((option) => this.#term(option, place))));
    // The parts were written for these types, so a `type` alone adds nothing to them.
    const saysMore = impliedType(schema) || schema['x-bigint'];
    if (saysMore || terms.every(({ text }) => text === 'unknown')) {
      const own = types ?? [impliedType(schema) ?? 'unknown'];
      terms.unshift(union(own.map((type) => this.#ofType(type, schema, place))));
    }
    return intersection(terms);
  }

  #reference(target: unknown, place: Place): Term {
    const name = this.#nameOf.get(target);
    // A name for `properties` without a `type` stands for an object, and here it may be more.
    const isTooNarrow =
      !this.#outline(target).types && place.types?.some((type) => type !== 'object');
    // An alias may mention itself only inside an object or an array.
    if (name && !isTooNarrow && !this.#leadsTo(target, place.declaring)) return { text: name };
    if (target === place.declaring || place.copying.includes(target) || this.#copied > MAX_COPIED)
      return UNKNOWN;
    return this.#term(target, { ...place, copying: [...place.copying, target] });
  }

  #leadsTo(start: unknown, goal: unknown): boolean {
    if (goal === undefined) return false;
    const reached = new Set([start]);
    for (const schema of reached) {
      if (!isRecord(schema)) continue;
      for (const next of [...partsOf(schema, this.document), ...choicesOf(schema).flat()])
        reached.add(next);
    }
    return reached.has(goal);
  }

  #outline(schema: unknown, depth = 0): Outline {
    if (!isRecord(schema) || depth > 500)
      return { types: schema === false ? [] : undefined, width: 1 };
    const known = this.#outlines.get(schema);
    if (known) return known;
    const values = 'const' in schema ? [schema.const] : schema.enum;
    let types = ownTypes(schema);
    if (Array.isArray(values)) types ??= [...new Set(values.map(jsonTypeOf))];
    let width = 1;
    // A cycle finds this.
    this.#outlines.set(schema, { types, width });
    const parts = partsOf(schema, this.document).map((part) => [part]);
    for (const choice of [...parts, ...choicesOf(schema)]) {
      const options = choice.map((option) => this.#outline(option, depth + 1));
      if (options.every((option) => option.types))
        types = commonTypes(types, [...new Set(options.flatMap((option) => option.types ?? []))]);
      width *= options.reduce((sum, option) => sum + option.width, 0) || 1;
    }
    this.#outlines.set(schema, { types, width });
    return { types, width };
  }

  #ofType(type: string, schema: JsonSchema, { indent, depth, copying }: Place): Term {
    const inside = { indent, depth, copying };
    if (type === 'object') return { text: this.#object(schema, inside) };
    if (type === 'array') return { text: this.#array(schema, inside) };
    if (type === 'string' && this.dateType && isDate(schema))
      return { text: `string | ${this.dateType}`, operator: '|' };
    if (type !== 'integer') return SCALARS.includes(type) ? { text: type } : UNKNOWN;
    return schema['x-bigint'] ? { text: 'number | bigint', operator: '|' } : { text: 'number' };
  }

  #array(schema: JsonSchema, place: Place): string {
    const { first, rest } = itemsOf(schema);
    const item = this.#term(rest, place).text;
    const isWord = /^\w+$/.test(item);
    if (first.length === 0) return isWord ? `${item}[]` : `Array<${item}>`;
    const positions = first.map((part, index) => {
      const { text } = this.#term(part, place);
      return index < Number(schema.minItems ?? 0) ? text : `(${text})?`;
    });
    // `...Array<T>` would make an alias that mentions itself here circular.
    if (rest !== false && Number(schema.maxItems ?? Infinity) > first.length)
      positions.push(isWord ? `...${item}[]` : `...(${item})[]`);
    return `[${positions.join(', ')}]`;
  }

  #object(schema: JsonSchema, place: Place): string {
    const { additionalProperties: others, patternProperties: patterns } = schema;
    const members = membersOf(schema);
    if (members.length === 0) {
      const kinds = [...Object.values(isRecord(patterns) ? patterns : {}), others];
      return `{ [key: string]: ${union(kinds.map((kind) => this.#term(kind, place))).text} }`;
    }
    const required = new Set(listOf(schema.required));
    const entries = members.map(([name, member]): [string, unknown] => [
      keyOf(name) + (required.has(name) ? '' : '?'),
      member,
    ]);
    // An index signature must cover the named members too, so it cannot be narrower.
    if (others || patterns) entries.push(['[key: string]', true]);
    const indent = place.indent === undefined ? undefined : `${place.indent}  `;
    const lines = entries.map(([key, member]) => {
      const line = `${key}: ${this.#term(member, { ...place, indent }).text}`;
      if (!indent) return line;
      return `${comment([isRecord(member) && member.description], indent)}${indent}${line};\n`;
    });
    return indent ? `{\n${lines.join('')}${place.indent}}` : `{ ${lines.join('; ')} }`;
  }
}

function jsonTypeOf(value: unknown): string {
  if (value === null) return 'null';
  if (typeof value === 'bigint') return 'integer';
  return Array.isArray(value) ? 'array' : typeof value;
}

function literalOf(value: unknown): Term {
  return { text: typeof value === 'object' && value ? 'object' : stringifyJson(value) };
}

function distinct(terms: Term[], without: string): Term[] {
  const byText = new Map(terms.map((term) => [term.text, term]));
  byText.delete(without);
  return [...byText.values()];
}

function union(all: Term[]): Term {
  const terms = distinct(all, 'never');
  if (terms.some(({ text }) => text === 'unknown')) return UNKNOWN;
  if (terms.length < 2) return terms[0] ?? { text: 'never' };
  return { text: terms.map(({ text }) => text).join(' | '), operator: '|' };
}

function intersection(all: Term[]): Term {
  let terms = distinct(all, 'unknown');
  // Beside a shape, it would only let mistyped names through.
  if (terms.length > 1) terms = distinct(terms, ANY_OBJECT);
  if (terms.length < 2) return terms[0] ?? UNKNOWN;
  const texts = terms.map(({ text, operator }) => (operator === '|' ? `(${text})` : text));
  return { text: texts.join(' & '), operator: '&' };
}
