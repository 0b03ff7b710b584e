// Small questions about a checker's types.
import type TS from 'typescript';
import type { Compiler, Schema } from './place.js';

/** The members of a union, or else the type alone. */
export function alternativesOf(type: TS.Type): readonly TS.Type[] {
  return type.isUnion() ? type.types : [type];
}

/** Whether it is `undefined` or `void`. */
export function isUndefined({ ts }: Compiler, type: TS.Type): boolean {
  return Boolean(type.flags & (ts.TypeFlags.Undefined | ts.TypeFlags.Void));
}

/** Whether `undefined` is one of its alternatives. */
export function hasUndefined(compiler: Compiler, type: TS.Type): boolean {
  return alternativesOf(type).some((each) => isUndefined(compiler, each));
}

/** Whether its values can be called or constructed. */
export function isFunction(type: TS.Type): boolean {
  return type.getCallSignatures().length > 0 || type.getConstructSignatures().length > 0;
}

/** Whether the language or Node.js declares it. */
export function isBuiltIn({ program }: Compiler, symbol: TS.Symbol | undefined): boolean {
  return (symbol?.declarations ?? []).some((declaration) => {
    const file = declaration.getSourceFile();
    return (
      program.isSourceFileDefaultLibrary(file) ||
      /\/node_modules\/(@types\/node|undici-types)\//.test(file.fileName)
    );
  });
}

/** The type, and all that it extends or is an intersection of. */
export function lineageOf(compiler: Compiler, type: TS.Type): TS.Type[] {
  const declared = (type as Partial<TS.TypeReference>).target ?? type;
  let parents: readonly TS.Type[] = [];
  if (type.isIntersection()) parents = type.types;
  else if (declared.isClassOrInterface()) parents = compiler.checker.getBaseTypes(declared);
  return [type, ...parents.flatMap((parent) => lineageOf(compiler, parent))];
}

/** Whether it is, or extends, one of these built-ins. */
export function isKindOf(compiler: Compiler, type: TS.Type, ...names: string[]): boolean {
  return lineageOf(compiler, type).some((each) => {
    const symbol = each.getSymbol();
    return symbol !== undefined && names.includes(symbol.name) && isBuiltIn(compiler, symbol);
  });
}

/** Whether it is an array or a tuple of any kind. */
export function isList(compiler: Compiler, type: TS.Type): boolean {
  const isTuple = lineageOf(compiler, type).some((each) => compiler.checker.isTupleType(each));
  return isTuple || isKindOf(compiler, type, 'Array', 'ReadonlyArray');
}

/** `T` for `Readonly<T>`, whose values are still instances of `T`. */
export function withoutReadonly(compiler: Compiler, type: TS.Type): TS.Type {
  const isReadonly = type.aliasSymbol?.name === 'Readonly' && isBuiltIn(compiler, type.aliasSymbol);
  return isReadonly ? (type.aliasTypeArguments?.[0] ?? type) : type;
}

/** The first signature of a method. A well-known symbol is named as `@iterator`. */
export function methodOf(
  { checker }: Compiler,
  type: TS.Type,
  name: string,
): TS.Signature | undefined {
  const member = name.startsWith('@')
    ? type.getProperties().find((each) => String(each.escapedName).startsWith(`__${name}@`))
    : type.getProperty(name);
  return member && checker.getTypeOfSymbol(member).getCallSignatures()[0];
}

/** What `forEach` hands to its callback. Unlike type arguments, this also holds for a subclass. */
export function contentsOf(compiler: Compiler, type: TS.Type): TS.Type[] {
  const { checker } = compiler;
  const callback = methodOf(compiler, type, 'forEach')?.parameters[0];
  const signature = callback && checker.getTypeOfSymbol(callback).getCallSignatures()[0];
  return signature?.parameters.map((each) => checker.getTypeOfSymbol(each)) ?? [];
}

/** The keywords for a symbol's doc comment and its `@deprecated`. */
export function notesOf(compiler: Compiler, symbol: TS.Symbol | undefined): Schema {
  if (!symbol || isBuiltIn(compiler, symbol)) return {};
  const { ts, checker } = compiler;
  const notes: Schema = {};
  const text = ts.displayPartsToString(symbol.getDocumentationComment(checker)).trim();
  if (text) notes.description = text.replaceAll('\r\n', '\n');
  if (symbol.getJsDocTags(checker).some(({ name }) => name === 'deprecated'))
    notes.deprecated = true;
  return notes;
}
