import { isDto, type DtoField } from '../params/dto/dto-metadata.js';
import { isStandardSchema, jsonSchemaOf, schemaOfClass } from '../params/schema/schema-check.js';
import { typesOf } from '../params/typed/typed-schema.js';
import type { RpcTypes } from '../protocol/types.js';
import type { RpcClass, RpcSchema, RpcType } from '../protocol/method.js';
import { isRecord } from '../support/check-options.js';
import type { JsonSchema } from './json-schema.js';
import { targetIn, toDraft7, type Links } from './draft7.js';
import { builtIn, memberSchema } from './member-schema.js';
import { membersOf, type Reading } from './members.js';
import { Models } from './models.js';
import { describeTyped, readsAlike } from './typed.js';
import { SCHEMAS } from './walk.js';

/**
 * Turns types into schemas, and keeps the named ones of one document. class-validator-jsonschema
 * would merge two classes of one name.
 */
export class SchemaRegistry {
  readonly schemas: Record<string, JsonSchema> = {};
  readonly models = new Models();
  readonly #names = new Map<unknown, Map<string, string>>();

  /** `taken` are names that another document has. */
  constructor(private readonly taken: readonly string[] = []) {}

  /** The schema of a class, an array of it, a JSON Schema or a Standard Schema. */
  of(type: RpcType | RpcSchema | undefined, reading: Reading): JsonSchema {
    if (Array.isArray(type)) return { type: 'array', items: this.of(type[0] as RpcClass, reading) };
    const types = typesOf(type);
    if (types) return this.#typed(type as JsonSchema, types, reading);
    if (isRecord(type) || isStandardSchema(type)) return this.#adopt(type, reading);
    if (!isDto(type)) return builtIn(type, reading);
    const carried = schemaOfClass(type);
    if (carried) return this.#named(type, '', type.name, () => this.#adopt(carried, reading));
    return this.#named(type, variantOf(reading), type.name, () => this.objectOf(type, reading));
  }

  /** The schema of a class itself, not a reference to it. */
  objectOf(
    type: RpcClass,
    reading: Reading,
  ): JsonSchema & { properties: Record<string, JsonSchema> } {
    this.models.add(type);
    const members = membersOf(type, reading);
    const properties = members.map(
      (member) => [member.name, memberSchema(member, reading, this)] as const,
    );
    const required = members.filter((member) => member.required).map(({ name }) => name);
    return {
      type: 'object',
      properties: Object.fromEntries(properties),
      ...(required.length > 0 && { required }),
      ...(reading.whitelist && reading.forbidNonWhitelisted && { additionalProperties: false }),
    };
  }

  /** The schema of a choice between classes, by the value of one property. */
  subtypes(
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

  #typed(schema: JsonSchema, types: RpcTypes, reading: Reading): JsonSchema {
    return describeTyped(schema, types, reading, {
      ofClass: (type) => this.of(type, reading),
      ofNamed: (name, definition) => {
        const variant = readsAlike(definition) ? '' : variantOf(reading);
        return this.#named(definition, variant, name, () =>
          this.#typed(definition, types, reading),
        );
      },
    });
  }

  /** A user's schema, in draft 7. The parts that it refers to move to the document's components. */
  #adopt(given: RpcSchema, reading: Reading): JsonSchema {
    const root = jsonSchemaOf(given) ?? {};
    const links: Links = {
      targetOf: (ref) => targetIn(root, ref),
      relink: (ref) => {
        const target = targetIn(root, ref) as JsonSchema | undefined;
        if (target === undefined) {
          const model = this.models.get(ref);
          return model && this.of(model, reading);
        }
        const title = typeof root.title === 'string' ? root.title : 'Schema';
        const hint = target === root ? title : ref.replace(/^.*[#/]_*/, '');
        return this.#named(given, ref, hint, () => toDraft7(target, links));
      },
    };
    return toDraft7(root, links);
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
