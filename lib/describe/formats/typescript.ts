import { stringifyJson } from '../../protocol/stringify-json.js';
import { isRecord } from '../../support/check-options.js';
import type { JsonSchema, OpenRpcDocument, OpenRpcMethod } from '../openrpc-types.js';
import { resolve, SCHEMAS, variantsOf } from '../schema/walk.js';

const SCALARS: Record<string, string> = {
  string: 'string',
  number: 'number',
  integer: 'number',
  boolean: 'boolean',
  null: 'null',
};

/** Writes the schemas of one document as TypeScript types. */
export class TypeWriter {
  /** The identifier of each named schema. */
  readonly names = new Map<string, string>();
  readonly #expanding = new Set<string>();

  constructor(private readonly document: OpenRpcDocument) {
    const taken = new Set(['Methods', 'Array', 'Record']);
    for (const key of Object.keys(document.components?.schemas ?? {})) {
      // A capital keeps it clear of every keyword.
      let name = key
        .replace(/\W/g, '_')
        .replace(/^[a-z]/, (letter) => letter.toUpperCase())
        .replace(/^(?![A-Z])/, 'T');
      while (taken.has(name)) name += '_';
      taken.add(name);
      this.names.set(key, name);
    }
  }

  /** The type on one line; with `indent`, objects get lines and comments. */
  write(schema: unknown, indent?: string, depth = 0): string {
    if (!isRecord(schema) || depth > 24) return schema === false ? 'never' : 'unknown';
    const inner = (part: unknown, deeper = indent): string => this.write(part, deeper, depth + 1);
    const { $ref, type, items, allOf } = schema;
    if (typeof $ref === 'string') {
      const name = this.names.get($ref.replace(SCHEMAS, ''));
      // A type without a name cannot mention itself.
      if (name || this.#expanding.has($ref)) return name ?? 'unknown';
      this.#expanding.add($ref);
      const expanded = inner(resolve(schema, this.document));
      this.#expanding.delete($ref);
      return expanded;
    }
    const values = 'const' in schema ? [schema.const] : schema.enum;
    if (Array.isArray(values))
      return union(
        values.map((value) =>
          typeof value === 'object' && value ? 'object' : stringifyJson(value),
        ),
      );
    const variants = variantsOf(schema);
    if (variants) return union(variants.map((variant) => inner(variant)));
    if (Array.isArray(allOf))
      return [{ ...schema, allOf: undefined }, ...(allOf as unknown[])]
        .map((part) => `(${inner(part)})`)
        .join(' & ');
    if (type === 'array' || (!type && items)) {
      const tuple = schema.prefixItems ?? items;
      if (Array.isArray(tuple)) return tupleOf(schema, tuple, inner);
      const item = inner(items);
      return /^\w+$/.test(item) ? `${item}[]` : `Array<${item}>`;
    }
    if (schema['x-bigint'] && type === 'integer') return 'number | bigint';
    if (type !== 'object' && (type || !schema.properties))
      return Object.hasOwn(SCALARS, String(type)) ? String(SCALARS[String(type)]) : 'unknown';
    const members = Object.entries((schema.properties ?? {}) as Record<string, JsonSchema>);
    if (members.length === 0) return `{ [key: string]: ${inner(schema.additionalProperties)} }`;
    const deeper = indent === undefined ? undefined : `${indent}  `;
    const entries = members.map(([name, member]): [string, JsonSchema] => [
      keyOf(name) + (Array.isArray(schema.required) && schema.required.includes(name) ? '' : '?'),
      member,
    ]);
    // An index signature must cover the named members too, so it cannot be narrower.
    if (schema.additionalProperties) entries.push(['[key: string]', {}]);
    const lines = entries.map(([key, member]) => {
      const line = `${key}: ${inner(member, deeper)}`;
      return deeper ? `${comment([member.description], deeper)}${deeper}${line};\n` : line;
    });
    return deeper ? `{\n${lines.join('')}${indent}}` : `{ ${lines.join('; ')} }`;
  }
}

/** The map of methods for `createClient<Methods>()`, and the named types. */
export function toTypeScript(document: OpenRpcDocument): string {
  const writer = new TypeWriter(document);
  const types = Object.entries(document.components?.schemas ?? {}).map(
    ([key, schema]) =>
      `${comment([schema.description], '')}export type ${writer.names.get(key)} = ${writer.write(schema, '')};\n`,
  );
  const entries = new Map<string, string>();
  for (const method of document.methods) {
    const outcome = method['x-event']
      ? `event: ${writer.write(method['x-event'], '    ')}`
      : `result: ${writer.write(method.result?.schema, '    ')}`;
    const head = comment(
      [method.summary, method.description, method.deprecated && '@deprecated'],
      '  ',
    );
    for (const name of [method.name, ...(method['x-aliases'] ?? [])]) {
      entries.set(
        name,
        `${head}  ${JSON.stringify(name)}: {\n    ${paramsOf(method, writer)};\n    ${outcome};\n  };\n`,
      );
    }
  }
  const title = comment(
    [
      `${document.info.title} ${document.info.version}`,
      'Written by nest-rpc docs; changes here will be lost.',
    ],
    '',
  );
  return [
    ...types,
    `${title}export interface Methods {\n${[...entries.values()].join('')}}\n`,
  ].join('\n');
}

function paramsOf(method: OpenRpcMethod, writer: TypeWriter): string {
  const { params, paramStructure = 'either' } = method;
  if (method['x-params']) {
    const type = writer.write(method['x-params']);
    const isRequired = variantsOf(method['x-params'])?.every(
      ({ required }) => Array.isArray(required) && required.length > 0,
    );
    return `params${isRequired ? '' : '?'}: ${type === 'unknown' ? 'object' : type}`;
  }
  const required = params.filter((param) => param.required).map(({ name }) => name);
  const lastRequired = params.findLastIndex((param) => param.required);
  const positions = params.map(({ schema, 'x-rest': isRest }, index) => {
    const type = writer.write(schema);
    return isRest ? `...Array<${type}>` : index > lastRequired ? `(${type})?` : type;
  });
  const properties = Object.fromEntries(params.map(({ name, schema }) => [name, schema]));
  const forms = [
    paramStructure !== 'by-position' &&
      writer.write({ type: 'object', properties, required, additionalProperties: false }, '    '),
    paramStructure !== 'by-name' && `[${positions.join(', ')}]`,
  ];
  return `params${lastRequired < 0 ? '?' : ''}: ${forms.filter(Boolean).join(' | ')}`;
}

function tupleOf(schema: JsonSchema, parts: unknown[], write: (part: unknown) => string): string {
  const { minItems = parts.length } = schema;
  const types = parts.map((part, index) =>
    index < Number(minItems) ? write(part) : `(${write(part)})?`,
  );
  const rest = schema.prefixItems ? schema.items : schema.additionalItems;
  return `[${[...types, ...(rest ? [`...Array<${write(rest)}>`] : [])].join(', ')}]`;
}

function union(types: string[]): string {
  return [...new Set(types)].join(' | ') || 'never';
}

function keyOf(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : JSON.stringify(name);
}

function comment(paragraphs: unknown[], indent: string): string {
  const text = paragraphs.filter((each) => typeof each === 'string' && each).join('\n');
  // Only its end could let a comment's text become code, and only a directive could steer the compiler.
  const lines = text
    .replaceAll('*/', '*\\/')
    .replaceAll('@ts-', '@\\ts-')
    .split(/\r\n|[\n\r\u2028\u2029]/);
  if (!text) return '';
  return lines.length === 1
    ? `${indent}/** ${lines[0]} */\n`
    : `${indent}/**\n${lines.map((line) => `${indent} * ${line}`.trimEnd()).join('\n')}\n${indent} */\n`;
}
