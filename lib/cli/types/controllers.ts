import type TS from 'typescript';
import type { DecoratorReader, DecoratorUse } from './decorators.js';
import { ancestorsOf } from './mixins.js';
import { ownSources } from './program.js';

/** A method with `@RpcMethod` or `@RpcSubscription`, as one class has or inherits it. */
export interface FoundMethod {
  symbol: TS.Symbol;
  /** With the class's type arguments filled in. */
  type: TS.Type;
  declaration: TS.MethodDeclaration;
  decorator: DecoratorUse;
}

/** A class with such methods. */
export interface FoundController {
  name: string;
  declaration: TS.ClassDeclaration;
  methods: FoundMethod[];
}

/** The classes that may serve methods, in the order of the source. */
export function findControllers(
  ts: typeof TS,
  program: TS.Program,
  decorators: DecoratorReader,
): FoundController[] {
  const checker = program.getTypeChecker();
  const methodsOf = (node: TS.ClassDeclaration): FoundMethod[] => {
    const members = new Map<string, TS.Symbol>();
    const add = (symbol: TS.Symbol): void => {
      const known = members.get(symbol.name);
      if (!known || !isInClass(known)) members.set(symbol.name, symbol);
    };
    const type = checker.getTypeAtLocation(node);
    type.getProperties().forEach(add);
    for (const ancestor of ancestorsOf(ts, checker, node))
      ancestor.members
        .flatMap(({ name }) => (name && checker.getSymbolAtLocation(name)) ?? [])
        .forEach(add);

    return [...members.values()].flatMap((symbol) => {
      const declaration = symbol.declarations?.filter(ts.isMethodDeclaration).find((d) => d.body);
      const decorator = declaration && decorators.find(declaration, 'RpcMethod', 'RpcSubscription');
      if (!decorator) return [];
      const seenAs = checker.getTypeOfSymbol(type.getProperty(symbol.name) ?? symbol);
      return [{ symbol, type: seenAs, declaration, decorator }];
    });
  };
  const isInClass = ({ declarations = [] }: TS.Symbol): boolean =>
    declarations.some(
      (each) =>
        ts.isClassLike(each.parent) &&
        !(ts.getCombinedModifierFlags(each) & ts.ModifierFlags.Abstract),
    );

  const found: FoundController[] = [];
  const visit = (node: TS.Node): void => {
    if (ts.isClassDeclaration(node)) {
      const methods = methodsOf(node);
      const name = node.name?.text ?? 'default';
      if (methods.length > 0) found.push({ name, declaration: node, methods });
    }
    ts.forEachChild(node, visit);
  };
  ownSources(program).forEach(visit);

  const bases = new Set<TS.Node>(
    found.flatMap(({ declaration, methods }) =>
      methods.map((method) => method.declaration.parent).filter((owner) => owner !== declaration),
    ),
  );
  const isGeneric = (node: TS.ClassDeclaration): boolean =>
    (checker.getTypeAtLocation(node) as TS.InterfaceType).typeParameters !== undefined;
  // A base class is read through its subclasses, which give it its type arguments.
  const isOnlyBase = (node: TS.ClassDeclaration): boolean => {
    if (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Abstract) return true;
    if (decorators.isDecorated(node)) return bases.has(node) && isGeneric(node);
    return isGeneric(node) || (bases.has(node) && node.heritageClauses === undefined);
  };
  return found.filter(({ declaration }) => !isOnlyBase(declaration));
}
