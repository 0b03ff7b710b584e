import type { RpcClass } from '../../protocol/method.js';

/** What `@ApiProperty` of @nestjs/swagger records. It is read without loading that package. */
export interface ApiProperty {
  type?: unknown;
  isArray?: boolean;
  required?: boolean;
  nullable?: boolean;
  example?: unknown;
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
  'enum',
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
  const generated = (
    type as { _OPENAPI_METADATA_FACTORY?: () => Record<string, ApiProperty> }
  )._OPENAPI_METADATA_FACTORY?.();
  const properties = new Map(Object.entries(generated ?? {}));
  for (const entry of (Reflect.getMetadata('swagger/apiModelPropertiesArray', prototype) ??
    []) as string[]) {
    const key = entry.slice(1);
    properties.set(key, {
      ...properties.get(key),
      ...(Reflect.getMetadata('swagger/apiModelProperties', prototype, key) as ApiProperty),
    });
  }
  return properties;
}
