import type { RpcClass } from '../protocol/method.js';
import { stringifyJson } from '../protocol/json/stringify-json.js';
import { isRecord } from '../support/check-options.js';
import type { JsonSchema, OpenApiDocument } from './openrpc-types.js';
import { apiPropertiesOf } from '../schema/api-property.js';
import { SchemaRegistry } from '../schema/registry.js';
import { mapValues, resolve, SCHEMAS } from '../schema/walk.js';

type Document = Pick<OpenApiDocument, 'components'>;

/** Keywords that reject no value. */
const NOTES = /^(title|description|examples?|default|deprecated|readOnly|writeOnly|x-.*)$/;

/** A registry that knows which class each name stands for. */
export class ClassRegistry extends SchemaRegistry {
  readonly classes = new Map<string, RpcClass>();

  override of(...args: Parameters<SchemaRegistry['of']>): JsonSchema {
    const schema = super.of(...args);
    const [type] = args;
    if (typeof type === 'function' && typeof schema.$ref === 'string')
      this.classes.set(schema.$ref.slice(SCHEMAS.length), type as RpcClass);
    return schema;
  }
}

/**
 * `own` without the schemas that the app's Swagger document has for the same classes. Limits that
 * only a class's rules state stand beside each reference.
 */
export function shareSchemas(
  own: OpenApiDocument,
  swagger: Document,
  classes: ReadonlyMap<string, RpcClass>,
): OpenApiDocument {
  const schemas = { ...own.components?.schemas };
  const shared = new Map<unknown, JsonSchema>();
  for (const [name, type] of classes) {
    const theirName = swaggerNameOf(type);
    const theirs = swagger.components?.schemas?.[theirName] as JsonSchema | undefined;
    if (!schemas[name] || !theirs) continue;
    // Swagger keeps no trace of a class. One with other decorated properties is another class.
    if (!isSameSet([...apiPropertiesOf(type).keys()], Object.keys(theirs.properties ?? {})))
      continue;
    const $ref = SCHEMAS + theirName;
    const limits = new Surplus(own, swagger).of({ $ref: SCHEMAS + name }, { $ref });
    if (!limits) continue;
    shared.set(SCHEMAS + name, { $ref, ...limits });
    delete schemas[name];
  }
  const relink = (node: unknown): unknown => {
    if (Array.isArray(node)) return node.map(relink);
    return isRecord(node) ? { ...mapValues(node, relink), ...shared.get(node.$ref) } : node;
  };
  return relink({ ...own, components: { ...own.components, schemas } }) as OpenApiDocument;
}

/** Finds what one of our schemas demands beyond Swagger's. */
class Surplus {
  readonly #open = new Set<unknown>();
  readonly #recursive = new Set<unknown>();

  constructor(
    private readonly own: Document,
    private readonly swagger: Document,
  ) {}

  /** The further keywords, or `undefined` if the two disagree. */
  of(given: JsonSchema, theirGiven: JsonSchema, isOptional = false): JsonSchema | undefined {
    const ours = withoutNull(given);
    const theirs = unwrapped(theirGiven);
    // Swagger leaves unsaid that `@IsOptional()` lets null pass.
    if (ours !== given && !isOptional && !theirs.nullable) return undefined;
    const { $ref } = ours;
    if (this.#open.has($ref)) {
      this.#recursive.add($ref);
      return typeof theirs.$ref === 'string' ? {} : undefined;
    }
    if ($ref !== undefined) this.#open.add($ref);
    const limits = this.#compare(resolve(ours, this.own), resolve(theirs, this.swagger));
    this.#open.delete($ref);
    // Limits written beside one reference would not reach the deeper levels.
    return this.#recursive.has($ref) && !isEmpty(limits) ? undefined : limits;
  }

  #compare(ours: JsonSchema, theirs: JsonSchema): JsonSchema | undefined {
    const limits: JsonSchema = {};
    for (const key of new Set([...Object.keys(ours), ...Object.keys(theirs)])) {
      const [our, their] = [ours[key], theirs[key]];
      if (NOTES.test(key) || key === 'nullable') continue;
      // Swagger never says that a pipe refuses unknown properties.
      if (key === 'additionalProperties' && our === false && their === undefined) continue;
      if (key === 'type' && our === undefined && ours.enum) continue;
      if (key === 'required' || (key === 'enum' && their)) {
        if (!isSameSet(our, their)) return undefined;
      } else if (isRecord(our) && isRecord(their) && (key === 'properties' || key === 'items')) {
        const inner = key === 'items' ? this.of(our, their) : this.#members(ours, theirs);
        if (!inner) return undefined;
        if (!isEmpty(inner)) limits[key] = inner;
      } else if (
        their === undefined ||
        (key === 'type' && our === 'integer' && their === 'number')
      ) {
        if (stringifyJson(our).includes('"$ref"')) return undefined;
        limits[key] = our;
      } else if (our === undefined || stringifyJson(our) !== stringifyJson(their)) {
        return undefined;
      }
    }
    return limits;
  }

  #members(ours: JsonSchema, theirs: JsonSchema): JsonSchema | undefined {
    const our = ours.properties as Record<string, JsonSchema>;
    const their = theirs.properties as Record<string, JsonSchema>;
    if (!isSameSet(Object.keys(our), Object.keys(their))) return undefined;
    const required = (ours.required ?? []) as string[];
    const members = Object.entries(
      mapValues(our, (schema, key) => this.of(schema, their[key] ?? {}, !required.includes(key))),
    );
    if (members.some(([, limits]) => !limits)) return undefined;
    return Object.fromEntries(members.filter(([, limits]) => !isEmpty(limits)));
  }
}

function swaggerNameOf(type: RpcClass): string {
  const options = Reflect.getOwnMetadata('swagger/apiSchema', type) as
    { name?: string }[] | undefined;
  return options?.at(-1)?.name ?? type.name;
}

/** The same object, unless it also takes null. */
function withoutNull(schema: JsonSchema): JsonSchema {
  const { anyOf, ...rest } = schema;
  const { type } = schema;
  if (Array.isArray(type) && type.length === 2 && type[1] === 'null')
    return { ...schema, type: type[0] };
  const [first, second, third] = (anyOf ?? []) as JsonSchema[];
  return second?.type === 'null' && !third ? { ...rest, ...first } : schema;
}

// OpenAPI 3.0 allows nothing beside a reference, so Swagger wraps it.
function unwrapped(schema: JsonSchema): JsonSchema {
  const { allOf, ...rest } = schema;
  return Array.isArray(allOf) && allOf.length === 1
    ? { ...rest, ...(allOf[0] as JsonSchema) }
    : schema;
}

function isSameSet(a: unknown = [], b: unknown = []): boolean {
  if (!Array.isArray(a) || !Array.isArray(b)) return false;
  return a.length === b.length && a.every((each) => b.includes(each));
}

function isEmpty(schema: JsonSchema | undefined): boolean {
  return schema !== undefined && Object.keys(schema).length === 0;
}
