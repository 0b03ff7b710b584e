import type { RpcParamInfo, RpcSchema } from '../../protocol/method.js';
import type { RpcTypes } from '../../protocol/types.js';
import { soleMember, type Unwrap } from '../binding/unwrap.js';
import { checkObject, couldBeDto } from '../dto/dto-objects.js';
import { Problems, REFUSED } from '../problems.js';
import { TypeCompiler } from './type-compiler.js';
import { recordedClassOf } from './typed-schema.js';

/** For a type from the signature. `wrapper` is the name of its parameter. */
export function unwrapTyped(
  wrapper: string | undefined,
  params: readonly RpcParamInfo[],
  schema: RpcSchema,
  types: RpcTypes,
): Unwrap {
  // No rule of a DTO may run before the guards, so any object passes for one.
  const { check } = new TypeCompiler(types, 'refuse', () => checkObject).compile(schema);
  const fits = (value: unknown): boolean => check(value, '', new Problems()) !== REFUSED;
  const names = params.map(({ name }) => name);
  const [first] = names;
  const isList = recordedClassOf(schema, types) === Array;

  return (sent) => {
    const inner = soleMember(sent, wrapper);
    if (isList) return Array.isArray(inner) && !fits(sent) ? inner : sent;
    if (!couldBeDto(inner)) return sent;
    if (fits(Array.isArray(sent) && first !== undefined ? { [first]: inner } : sent)) return sent;
    // Where neither reading fits, this chooses the violations that say more.
    const isMeant = first === undefined || names.some((name) => Object.hasOwn(inner, name));
    return isMeant || fits(inner) ? inner : sent;
  };
}
