// What the running app can see of a file of types that no longer matches its source.
import type { Type } from '@nestjs/common';
import {
  isMethodSyntax,
  readSignature,
  type SourceParameter,
} from '../../params/binding/signature.js';
import { REGENERATE } from '../../params/typed/typed-schema.js';
import type { RpcControllerTypes, RpcSignature, RpcTypes } from '../../protocol/types.js';
import type { Member } from './metadata.js';
import { isInstalled } from './origin.js';
import { controllerIn, signatureIn } from './typed-results.js';

/** Throws unless the file has this version's layout, and its controllers still exist. */
export function checkTypes(types: RpcTypes): void {
  const format: unknown = types.format;
  if (format !== 1 || !Array.isArray(types.controllers))
    throw stale('JsonRpcModule', `"types" has the unknown format ${String(format)}`);
  const gone = (types.controllers as RpcTypes['controllers']).find(
    ({ type }) => type && typeof type() !== 'function',
  );
  if (gone) throw stale('JsonRpcModule', `"types" has the controller ${gone.name}, which is gone`);
}

/** The signature of each method; none for one of an installed package. Throws if the file lacks any other. */
export function signaturesOf(
  type: Type,
  members: readonly Member[],
  types: RpcTypes,
): (RpcSignature | undefined)[] {
  const own = controllerIn(types, type);
  const extra = Object.keys(own?.methods ?? {}).find(
    (name) => !members.some(({ key }) => key === name),
  );
  // Any provider may share its name with a controller that is not exported.
  if (extra !== undefined && (own?.type || members.length > 0))
    throw stale(`${type.name}.${extra}`, '"types" has this method, but the class does not');
  return members.map((member) => {
    const { prototype, key } = member;
    const controller = own ?? inheritedController(type, prototype, types);
    const signature = signatureIn(controller, key);
    if (signature || isInstalled(member, types)) return signature;
    throw stale(
      `${type.name}.${key}`,
      `"types" lacks this ${controller ? 'method' : 'controller'}`,
    );
  });
}

/** A subclass that the source does not have, such as a test's, keeps the signatures that it inherits. */
function inheritedController(
  type: Type,
  declarer: object,
  types: RpcTypes,
): RpcControllerTypes | undefined {
  if (type.prototype === declarer) return undefined;
  const base = (Object.getPrototypeOf(type.prototype) as object).constructor as Type;
  return controllerIn(types, base) ?? inheritedController(base, declarer, types);
}

/** The parameters of the compiled function, unless it may be a decorator's wrapper. */
export function spellingsOf(written: object): SourceParameter[] | undefined {
  const spellings = isMethodSyntax(written) ? readSignature(written) : undefined;
  return spellings?.[0]?.isRest ? undefined : spellings;
}

/** Throws if the compiled method has other parameters than its signature. */
export function checkParameters(
  { metadata: { written } }: Member,
  { parameters }: RpcSignature,
  { recorded, decorated }: { recorded: unknown[] | undefined; decorated: number },
  where: string,
): void {
  const spellings = spellingsOf(written);
  const count = Math.max(spellings?.length ?? recorded?.length ?? parameters.length, decorated);
  if (count !== parameters.length)
    throw stale(where, `it has ${count} parameters, but ${parameters.length} in "types"`);
  if (!spellings) return;
  const hasOwnNames = !isMinified(written, spellings);
  for (const [index, { name, rest = false, optional }] of parameters.entries()) {
    const spelled = spellings[index];
    if (!spelled) continue;
    const at = `${where}, parameter ${index + 1}`;
    if (hasOwnNames && name && spelled.name && !isSpellingOf(name, spelled.name))
      throw stale(at, `it is named "${spelled.name}", but "${name}" in "types"`);
    if (spelled.isRest !== rest || (spelled.hasDefault && !optional))
      throw stale(at, 'it is declared otherwise than in "types"');
  }
}

function isMinified(written: object, spellings: SourceParameter[]): boolean {
  const isShort = spellings.every(({ name = '' }) => name.length <= 2);
  return isShort && !/\) \{\s/.test(Function.prototype.toString.call(written));
}

/** Compilers rename a parameter that shadows another name: `id2`, `id$1`, `_id`. */
function isSpellingOf(name: string, compiled: string): boolean {
  const stem = (text: string): string => text.replace(/^_+|[$_]?\d+$/g, '');
  return compiled === name || (compiled.includes(name) && stem(compiled) === stem(name));
}

function stale(where: string, cause: string): Error {
  return new Error(`${where}: ${cause}. ${REGENERATE}`);
}
