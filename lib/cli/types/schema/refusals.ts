// The types that JSON cannot carry, each with its remedy.
import type TS from 'typescript';
import { isBuiltIn, isFunction, isKindOf, lineageOf, methodOf } from './inspect.js';
import { InexpressibleType, type Compiler, type Place } from './place.js';

const FIX_IMPORT = 'Fix its import, or install the package that declares it';
const USE_DATA = 'Use plain data in its place, such as a string';

/** Throws for `any`, for what the compiler could not resolve, and for a symbol or a function. */
export function refuseNonData(compiler: Compiler, type: TS.Type, place: Place): void {
  const { TypeFlags } = compiler.ts;
  if (type.flags & TypeFlags.Any) {
    // Every other type with this flag stands for a failure of the compiler's.
    if (type !== compiler.checker.getAnyType()) {
      const name = type.aliasSymbol ? ` (\`${type.aliasSymbol.name}\`)` : '';
      throw new InexpressibleType(place, `cannot be resolved${name}`, FIX_IMPORT);
    }
    throw new InexpressibleType(
      place,
      'is `any`',
      'Declare its type, or write `unknown` to allow every value',
    );
  }
  if (type.flags & TypeFlags.ESSymbolLike)
    throw new InexpressibleType(place, 'is a symbol, which JSON cannot carry', USE_DATA);
  if (isFunction(type))
    throw new InexpressibleType(place, 'is a function, which JSON cannot carry', USE_DATA);
}

/** The error for a type that depends on a type parameter. */
export function openGeneric({ checker }: Compiler, type: TS.Type, place: Place): InexpressibleType {
  return new InexpressibleType(
    place,
    `is \`${checker.typeToString(type)}\`, which depends on a type parameter`,
    'Use a concrete type, or give the type parameter a constraint with `extends`',
  );
}

/** Throws for an object type that its properties do not describe. */
export function refuseOpaque(compiler: Compiler, type: TS.Type, place: Place): void {
  const { ts, checker } = compiler;
  const has = (name: string): boolean => methodOf(compiler, type, name) !== undefined;
  const refuse = (kind: string, remedy: string): never => {
    throw new InexpressibleType(place, `is ${kind} (\`${checker.typeToString(type)}\`)`, remedy);
  };
  if (isKindOf(compiler, type, 'Map', 'ReadonlyMap')) refuse('a Map', 'Take a Record in its place');
  if (isKindOf(compiler, type, 'Set', 'ReadonlySet')) refuse('a Set', 'Take an array in its place');
  if (has('getStream') || has('getReader') || (has('pipe') && has('on')))
    refuse('a stream', 'Send its content as base64, or use a REST route');
  if (has('then')) refuse('a Promise', 'Await it, and use its value');
  if (
    (has('pipe') && has('subscribe')) ||
    has('@asyncIterator') ||
    (has('@iterator') && has('next'))
  )
    refuse('a sequence', 'Collect its values in an array, or return it from a subscription');

  const hasMethods = type.getProperties().some(({ flags }) => flags & ts.SymbolFlags.Method);
  const symbol = type.getSymbol();
  const isDeclared = (symbol?.flags ?? 0) & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface);
  if (
    isDeclared &&
    isBuiltIn(compiler, symbol) &&
    (hasMethods || isKindOf(compiler, type, 'Error'))
  )
    refuse('a built-in that JSON cannot carry', USE_DATA);
  const iterator = methodOf(compiler, type, '@iterator')?.declaration;
  if (iterator && compiler.program.isSourceFileDefaultLibrary(iterator.getSourceFile()))
    refuse(
      'a collection of an unknown kind',
      'Declare it as an array, or in a result as a Map or Set',
    );
  // As Decimal and ObjectId are: their properties are internals.
  if (
    !place.isResult &&
    has('toJSON') &&
    symbol?.valueDeclaration?.getSourceFile().isDeclarationFile
  )
    refuse("a library's class, which cannot be built from JSON", USE_DATA);
  refuseUnknownBase(compiler, type, place);
}

/** The checker leaves out, in silence, what a type inherits from an unresolved one. */
function refuseUnknownBase(compiler: Compiler, type: TS.Type, place: Place): void {
  const { ts, checker } = compiler;
  const unknown = lineageOf(compiler, type)
    .flatMap((each) => each.getSymbol()?.declarations ?? [])
    .filter((each) => ts.isClassLike(each) || ts.isInterfaceDeclaration(each))
    .flatMap((each) => each.heritageClauses ?? [])
    .filter(({ token }) => token === ts.SyntaxKind.ExtendsKeyword)
    .flatMap(({ types }) => types)
    .find((base) => checker.getTypeAtLocation(base).flags & ts.TypeFlags.Any);
  if (unknown) {
    const cause = `extends \`${unknown.getText()}\`, which cannot be resolved`;
    throw new InexpressibleType(place, cause, FIX_IMPORT);
  }
}
