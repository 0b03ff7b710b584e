import type TS from 'typescript';
import { alternativesOf, isBuiltIn } from './inspect.js';
import type { Compiler } from './place.js';

const MAX_LENGTH = 80;
const MAX_NESTING = 4;

/** The alias, interface, class or enum that declares a type. */
export function declaredBy({ ts }: Compiler, type: TS.Type): TS.Symbol | undefined {
  if (type.aliasSymbol) return type.aliasSymbol;
  const { Class, Interface, Enum } = ts.SymbolFlags;
  const symbol = type.getSymbol();
  const isInstance = symbol && type.getConstructSignatures().length === 0;
  return isInstance && symbol.flags & (Class | Interface | Enum) ? symbol : undefined;
}

/** The name of a type's definition, as `Page_User`. None for a type that reads better in place. */
export function definitionName(compiler: Compiler, type: TS.Type): string | undefined {
  const symbol = declaredBy(compiler, type);
  if (!symbol) return undefined;
  const isContainer = !type.aliasSymbol || symbol.name === 'Record';
  if (isContainer && isBuiltIn(compiler, symbol)) return undefined;
  const name = nameOf(compiler, type, 0);
  return name && name.length <= MAX_LENGTH ? name : undefined;
}

/** A symbol's name, in the characters that a `$ref` and generated code take as they are. */
export function plainName({ ts }: Compiler, symbol: TS.Symbol): string {
  const [declaration] = symbol.declarations ?? [];
  // The symbol of a default export is named "default".
  const name = declaration && ts.getNameOfDeclaration(declaration)?.getText();
  return wordOf(name ?? '').replace(/^[\d_]+/, '') || 'Type';
}

function nameOf(compiler: Compiler, type: TS.Type, depth: number): string | undefined {
  if (depth > MAX_NESTING) return undefined;
  const { ts, checker } = compiler;
  const symbol = declaredBy(compiler, type);
  const isStructured = type.flags & ts.TypeFlags.StructuredType;
  if (!symbol && (!isStructured || type.flags & ts.TypeFlags.Boolean))
    return wordOf(checker.typeToString(type)) || undefined;
  if (!symbol && !type.isUnion()) return undefined;
  const parts = symbol ? argumentsOf(compiler, type) : alternativesOf(type);
  const names = parts.map((part) => nameOf(compiler, part, depth + 1));
  if (names.includes(undefined)) return undefined;
  return (symbol ? [plainName(compiler, symbol), ...names] : names).join('_');
}

function argumentsOf({ checker }: Compiler, type: TS.Type): readonly TS.Type[] {
  if (type.aliasSymbol) return type.aliasTypeArguments ?? [];
  const count = (type as Partial<TS.TypeReference>).target?.typeParameters?.length;
  return count ? checker.getTypeArguments(type as TS.TypeReference).slice(0, count) : [];
}

function wordOf(text: string): string {
  return text.normalize('NFD').replace(/\W/g, '');
}
