import { fieldsOf, isDto, type DtoField } from '../../params/dto-metadata.js';
import { transformerStorage } from '../../params/library-internals.js';
import { isStandardSchema, jsonSchemaOf, schemaOfClass } from '../../params/schema-check.js';
import type { RpcClass, RpcSchema, RpcType, RpcValidationOptions } from '../../protocol/method.js';
import { isRecord } from '../../support/check-options.js';
import type { JsonSchema } from '../openrpc-types.js';
import { apiPropertiesOf, PLAIN_KEYWORDS, type ApiProperty } from './api-property.js';
import { combine, keywordsOf } from './rules.js';
import { mapSchema, SCHEMAS } from './walk.js';

/** How a class is read: under a method's validation, or as a result. */
export type Reading = RpcValidationOptions & { isResult?: boolean };

const BUILT_INS = new Map<unknown, JsonSchema>([
  [String, { type: 'string' }],
  [Number, { type: 'number' }],
  [Boolean, { type: 'boolean' }],
  [BigInt, { type: 'integer', 'x-bigint': true }],
  [Date, { type: 'string', format: 'date-time' }],
  [Array, { type: 'array' }],
  [Set, { type: 'array' }],
  [Map, { type: 'object' }],
]);

/**
 * Turns types into schemas, and keeps the named ones of one document. class-validator-jsonschema
 * would merge two classes of one name.
 */
export class SchemaRegistry {
  readonly schemas: Record<string, JsonSchema> = {};
  readonly #names = new Map<unknown, Map<string, string>>();

  /** `taken` are names that another document has. */
  constructor(private readonly taken: readonly string[] = []) {}

  /** The schema of a class, an array of it, a JSON Schema or a Standard Schema. */
  of(type: RpcType | RpcSchema | undefined, reading: Reading): JsonSchema {
    if (Array.isArray(type)) return { type: 'array', items: this.of(type[0] as RpcClass, reading) };
    if (isRecord(type) || isStandardSchema(type)) return this.#adopt(type);
    if (!isDto(type)) return { ...BUILT_INS.get(type) };
    const carried = schemaOfClass(type);
    if (carried) return this.#named(type, '', type.name, () => this.#adopt(carried));
    return this.#named(type, variantOf(reading), type.name, () => this.objectOf(type, reading));
  }

  /** The schema of a class itself, not a reference to it. */
  objectOf(
    type: RpcClass,
    reading: Reading,
  ): JsonSchema & { properties: Record<string, JsonSchema> } {
    const documented = apiPropertiesOf(type);
    const fields = fieldsOf(type, reading);
    const extra = [...documented].filter(
      ([key]) => !reading.whitelist && !fields.some(({ property }) => property === key),
    );
    const members = [
      ...fields.map((field) => ({ ...field, schema: this.#field(field, reading) })),
      ...extra.map(([name, { required }]) => ({
        name,
        property: name,
        required: Boolean(reading.isResult) && required !== false,
        schema: {},
      })),
    ].filter(({ property }) => !isExcluded(type, property, reading));
    const properties = members.map(
      ({ name, property, schema }) =>
        [name, this.#documented(schema, documented.get(property), reading)] as const,
    );
    const required = members.filter((member) => member.required).map(({ name }) => name);
    return {
      type: 'object',
      properties: Object.fromEntries(properties),
      ...(required.length > 0 && { required }),
      ...(reading.whitelist && reading.forbidNonWhitelisted && { additionalProperties: false }),
    };
  }

  #field(
    { rules, declaredType, transformedType, discriminator, default: initial }: DtoField,
    reading: Reading,
  ): JsonSchema {
    const own = combine(rules.filter(({ each }) => !each).map(keywordsOf));
    const isList =
      own.type === 'array' ||
      declaredType === Array ||
      declaredType === Set ||
      rules.some(({ each }) => each);
    const ofItem = isList ? combine(rules.filter(({ each }) => each).map(keywordsOf)) : own;
    const type = transformedType ?? (isList ? undefined : declaredType);
    const isChecked = reading.isResult || rules.some((rule) => rule.type === 'nestedValidation');
    // The rules say more than the declaration, except of a class and of what JSON has no type for.
    let item: JsonSchema;
    if (discriminator && isChecked) item = this.#oneOf(discriminator, reading);
    else if (isDto(type)) item = isChecked ? this.of(type, reading) : { type: 'object' };
    else item = ofItem.type && type !== BigInt ? ofItem : { ...ofItem, ...BUILT_INS.get(type) };
    if (isList && isDto(type) && ofItem.type === 'array') item = { ...ofItem, items: item };
    let schema: JsonSchema = isList ? { ...combine([own, { type: 'array' }]), items: item } : item;
    if (declaredType === Map && (transformedType || isList))
      schema = { type: 'object', additionalProperties: item };
    const isOptional = rules.some(({ name }) => name === 'isOptional');
    const isSkipped =
      (reading.skipMissingProperties || reading.skipNullProperties) &&
      !rules.some(({ type: kind }) => kind === 'isDefined');
    if (isOptional || isSkipped) schema = orNull(schema);
    return initial === undefined || typeof initial === 'function' || initial instanceof Date
      ? schema
      : { ...schema, default: initial };
  }

  #oneOf(
    { property, subTypes }: NonNullable<DtoField['discriminator']>,
    reading: Reading,
  ): JsonSchema {
    const oneOf = subTypes.map(({ name, value }) =>
      this.#named(value, `${variantOf(reading)} ${property}=${name}`, value.name, () => {
        const { properties, required = [], ...rest } = this.objectOf(value, reading);
        return {
          ...rest,
          properties: { ...properties, [property]: { const: name } },
          required: [...new Set([property, ...(required as string[])])],
        };
      }),
    );
    return { oneOf };
  }

  // What the validator enforces wins over what the decorator says.
  #documented(schema: JsonSchema, property: ApiProperty | undefined, reading: Reading): JsonSchema {
    if (!property) return schema;
    const said = Object.fromEntries(
      PLAIN_KEYWORDS.flatMap((key) => (property[key] === undefined ? [] : [[key, property[key]]])),
    );
    if (property.example !== undefined) said.examples = [property.example];
    if (isRecord(said.enum)) said.enum = Object.values(said.enum);
    if (Object.keys(schema).some((key) => key !== 'default'))
      return { ...said, enum: undefined, ...schema };
    // A function without a prototype is lazy: `type: () => Order`.
    const given: unknown =
      typeof property.type === 'function' && !property.type.prototype
        ? (property.type as () => unknown)()
        : property.type;
    const item =
      typeof given === 'string'
        ? { type: given, ...(isRecord(property.items) && { items: property.items }) }
        : this.of(given as RpcType, reading);
    const typed = {
      ...(property.isArray && item.type !== 'array' ? { type: 'array', items: item } : item),
      ...said,
      ...schema,
    };
    return property.nullable ? orNull(typed) : typed;
  }

  /** A user's schema. If it refers into itself, its parts move to the document's components. */
  #adopt(given: RpcSchema): JsonSchema {
    const { $schema, $id, definitions, $defs, ...root } = jsonSchemaOf(given) ?? {};
    const parts = { ...(definitions as object), ...($defs as object) } as Record<
      string,
      JsonSchema
    >;
    const relink = (schema: JsonSchema): JsonSchema =>
      mapSchema(schema, (node) => {
        if (typeof node.$ref !== 'string' || !node.$ref.startsWith('#')) return node;
        const [, part, rest = ''] =
          /^#(?:\/(?:definitions|\$defs)\/([^/]+))?(.*)$/.exec(node.$ref) ?? [];
        const hint =
          part?.replace(/^_+/, '') ?? (typeof root.title === 'string' ? root.title : 'Schema');
        const { $ref } = this.#named(given, part ?? '', hint, () =>
          relink(part ? (parts[decodeURIComponent(part)] ?? {}) : root),
        );
        return { ...node, $ref: $ref + rest };
      });
    return relink(root);
  }

  #named(
    source: unknown,
    variant: string,
    hint: string,
    build: () => JsonSchema,
  ): { $ref: string } {
    const variants = this.#names.get(source) ?? new Map<string, string>();
    let name = variants.get(variant);
    if (name === undefined) {
      const base = hint.replace(/[^\w.-]/g, '_').replace(/^(__proto__|)$/, 'Schema');
      name = base;
      for (let count = 2; Object.hasOwn(this.schemas, name) || this.taken.includes(name); count++)
        name = `${base}${count}`;
      this.#names.set(source, variants.set(variant, name));
      // The name is held first, since a class may contain itself.
      this.schemas[name] = {};
      this.schemas[name] = build();
    }
    return { $ref: SCHEMAS + name };
  }
}

/** Tells apart the readings under which one class has different schemas. */
function variantOf(reading: Reading): string {
  const {
    groups,
    isResult,
    whitelist,
    forbidNonWhitelisted,
    skipMissingProperties,
    skipUndefinedProperties,
    skipNullProperties,
  } = reading;
  return (
    [
      isResult,
      whitelist && forbidNonWhitelisted,
      skipMissingProperties,
      skipUndefinedProperties,
      skipNullProperties,
    ]
      .map(Boolean)
      .join() + String(groups)
  );
}

function orNull(schema: JsonSchema): JsonSchema {
  const isPlain =
    typeof schema.type === 'string' &&
    !['enum', 'const', 'not', 'allOf'].some((key) => key in schema);
  if (isPlain) return { ...schema, type: [schema.type, 'null'] };
  return Object.keys(schema).length === 0 ? schema : { anyOf: [schema, { type: 'null' }] };
}

function isExcluded(type: RpcClass, property: string, { isResult }: Reading): boolean {
  const mark = transformerStorage.findExcludeMetadata(type, property);
  return mark !== undefined && !(isResult ? mark.options?.toClassOnly : mark.options?.toPlainOnly);
}
