import { exactClassOf, typedSchema } from '../../params/typed/typed-schema.js';
import type { RpcMethodOptions } from '../../protocol/method.js';
import type { RpcControllerTypes, RpcSignature, RpcTypes } from '../../protocol/types.js';
import type { Declaration } from './definition.js';

/**
 * The declarations, with the results and doc comments that `types` has for them. Explicit options
 * win, params are bound as before, and a method that `types` lacks stays as it is.
 */
export function withTypedResults(
  declarations: readonly Declaration[],
  types: RpcTypes,
): Declaration[] {
  return declarations.map((declaration) => {
    const { member } = declaration;
    const signature = member && signatureIn(controllerIn(types, member.type), member.key);
    return signature ? describedBy(declaration, signature, types) : declaration;
  });
}

/** What a file of types has for a class. */
export function controllerIn(
  { controllers }: RpcTypes,
  type: { name: string },
): RpcControllerTypes | undefined {
  return (
    controllers.find((each) => each.type?.() === type) ??
    controllers.find((each) => !each.type && each.name === type.name)
  );
}

/** The signature of a controller's function. */
export function signatureIn(
  controller: RpcControllerTypes | undefined,
  key: string,
): RpcSignature | undefined {
  return controller && Object.hasOwn(controller.methods, key) ? controller.methods[key] : undefined;
}

/** One declaration, with the result and the doc comment of its signature. */
export function describedBy(
  declaration: Declaration,
  signature: RpcSignature,
  types: RpcTypes,
): Declaration {
  const options = { ...declaration.options };
  if (signature.result && !declaration.member?.hasOwnResult)
    options.result = resultOf(signature.result, types);
  if (signature.description) options.description ??= signature.description;
  if (signature.deprecated) options.deprecated ??= signature.deprecated;
  const parameters = declaration.parameters.map((parameter, index) => {
    const description = signature.parameters[index]?.description;
    if (!parameter.slot || !description) return parameter;
    return { ...parameter, slot: { ...parameter.slot, description } };
  });
  return { ...declaration, options, parameters };
}

function resultOf(schema: object, types: RpcTypes): RpcMethodOptions['result'] {
  return exactClassOf(schema, types) ?? typedSchema(schema, types);
}
