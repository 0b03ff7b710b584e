import { fieldsOf, isDto } from '../params/dto/dto-metadata.js';
import type { RpcClass, RpcMethodInfo } from '../protocol/method.js';
import { declarersOf } from '../params/declarers.js';
import { apiPropertiesOf, typeOf } from './api-property.js';
import { SCHEMAS } from './walk.js';

/** The classes that a reference from `getSchemaPath` of @nestjs/swagger may mean. */
export class Models {
  readonly #byRef = new Map<string, RpcClass>();
  readonly #seen = new Set<unknown>();

  /** The class that a reference names. */
  get(ref: string): RpcClass | undefined {
    return this.#byRef.get(ref);
  }

  /** Adds the classes of a method, and the `@ApiExtraModels` of it and of its controller. */
  addMethod(method: RpcMethodInfo): void {
    for (const declarer of declarersOf.get(method) ?? []) this.add(extraModelsOf(declarer));
    for (const param of [...method.params, method.openParams])
      this.add([param?.owner, param?.type]);
    this.add(method.options.result);
  }

  /** Adds a class or a list of them, and all the classes that they name. */
  add(type: unknown): void {
    if (Array.isArray(type)) for (const each of type) this.add(each);
    if (!isDto(type) || this.#seen.has(type)) return;
    this.#seen.add(type);
    const renamed = Reflect.getOwnMetadata('swagger/apiSchema', type) as
      { name?: string }[] | undefined;
    const ref = SCHEMAS + (renamed?.at(-1)?.name ?? type.name);
    if (!this.#byRef.has(ref)) this.#byRef.set(ref, type);
    this.add(extraModelsOf(type));
    this.add([...apiPropertiesOf(type).values()].map(typeOf));
    for (const field of fieldsOf(type, {}))
      this.add([field.type, field.discriminator?.subTypes.map(({ value }) => value)]);
  }
}

function extraModelsOf(target: unknown): unknown {
  return typeof target === 'function' && Reflect.getMetadata('swagger/apiExtraModels', target);
}
