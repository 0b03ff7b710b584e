// fast-json-stringify would be quicker, but it coerces values, and serves JSON alone.
import { isDto } from '../params/dto/dto-metadata.js';
import { isStandardSchema, jsonSchemaOf, schemaOfClass } from '../params/schema/schema-check.js';
import type { RpcClass, RpcMethodInfo } from '../protocol/method.js';
import { membersOf, type Reading } from '../schema/members.js';
import { SchemaRegistry } from '../schema/registry.js';
import { CLASS, ShapeCompiler } from './shape-compiler.js';
import { Misfit, type Shape } from './shape.js';

const AS_RESULT = { isResult: true };
const SCALAR_TYPES: unknown[] = [String, Number, Boolean, BigInt, Date];

/** The documents' own schemas, in which each class's is marked as such. */
class MarkingRegistry extends SchemaRegistry {
  override objectOf(type: RpcClass, reading: Reading): ReturnType<SchemaRegistry['objectOf']> {
    return { ...super.objectOf(type, reading), [CLASS]: type };
  }
}

/** Whether a result's declaration says what may go out. `Object`, `Array` and a bare class do not. */
export function isDeclared(result: unknown): boolean {
  if (Array.isArray(result)) return isDeclared(result[0]);
  const schema = isStandardSchema(result) ? result : schemaOfClass(result);
  if (schema) return jsonSchemaOf(schema) !== undefined;
  if (isDto(result)) return membersOf(result, AS_RESULT).length > 0;
  return typeof result === 'object' || SCALAR_TYPES.includes(result);
}

/** Makes the function that keeps only what a method's result declares, or throws where it does not fit. */
export function strictShapeOf(method: RpcMethodInfo): Shape {
  const registry = new MarkingRegistry();
  registry.models.addMethod(method);
  const schema = registry.of(method.options.result, AS_RESULT);
  const compiler = new ShapeCompiler({ components: { schemas: registry.schemas } });
  const shape = compiler.compile(schema, false);
  const root = method.isSubscription ? 'event' : 'result';
  return (value) => {
    const shaped = shape(value);
    if (shaped instanceof Misfit)
      throw new TypeError(`${method.source} broke "strictResults": ${shaped.describe(root)}.`);
    return shaped;
  };
}
