import type { RpcClass } from '../protocol/method.js';

/** What `@ApiProperty` of @nestjs/swagger records. It is read without loading that package. */
export interface ApiProperty {
  type?: unknown;
  isArray?: boolean;
  required?: boolean;
  nullable?: boolean;
  example?: unknown;
  /** The type was written out, and is not just the one that the compiler recorded. */
  hasOwnType?: boolean;
  [keyword: string]: unknown;
}

/** The options of it that are JSON Schema keywords as they are. */
export const PLAIN_KEYWORDS = [
  'title',
  'description',
  'deprecated',
  'readOnly',
  'writeOnly',
  'default',
  'format',
  'pattern',
  'minimum',
  'maximum',
  'multipleOf',
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'uniqueItems',
];

/** The documented properties of a class, from the decorator and from the Nest CLI's plugin. */
export function apiPropertiesOf(type: RpcClass): Map<string, ApiProperty> {
  const prototype = type.prototype as object;
  const generated = generatedFor(type);
  const properties = new Map(Object.entries(generated));
  for (const entry of (Reflect.getMetadata('swagger/apiModelPropertiesArray', prototype) ??
    []) as string[]) {
    const key = entry.slice(1);
    const own = Reflect.getMetadata('swagger/apiModelProperties', prototype, key) as ApiProperty;
    const isRecorded =
      own.type === Reflect.getMetadata('design:type', prototype, key) ||
      (isLazy(own.type) && String(own.type) === String(generated[key]?.type));
    const hasOwnType = !isRecorded || [own.isArray, own.oneOf, own.anyOf, own.allOf].some(Boolean);
    properties.set(key, { ...properties.get(key), ...own, hasOwnType });
  }
  return properties;
}

/** The plugin gives each class a factory that lists only the properties it declares itself. */
function generatedFor(type: object | null): Record<string, ApiProperty> {
  if (typeof type !== 'function') return {};
  const inherited = generatedFor(Object.getPrototypeOf(type) as object | null);
  if (!Object.hasOwn(type, '_OPENAPI_METADATA_FACTORY')) return inherited;
  const owner = type as { _OPENAPI_METADATA_FACTORY?: () => Record<string, ApiProperty> };
  return { ...inherited, ...owner._OPENAPI_METADATA_FACTORY?.() };
}

/** The type of a property: a class, a list of one, or a name of JSON Schema's. */
export function typeOf({ type }: ApiProperty): unknown {
  return isLazy(type) ? type() : type;
}

// As in `type: () => Order`.
function isLazy(type: unknown): type is () => unknown {
  return typeof type === 'function' && !type.prototype;
}
