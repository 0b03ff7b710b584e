import type TS from 'typescript';

/**
 * The classes that a class extends, nearest first, as the code makes them. The checker does not
 * know those of a mixin that declares its return type, as in `function Crud<T>(): Type<Api<T>>`.
 */
export function ancestorsOf(
  ts: typeof TS,
  checker: TS.TypeChecker,
  start: TS.ClassLikeDeclaration,
): TS.ClassLikeDeclaration[] {
  const seen = new Set<TS.Node>([start]);
  const calls: TS.CallExpression[] = [];

  const declarationOf = (name: TS.Node): TS.Node | undefined => {
    const symbol = checker.getSymbolAtLocation(name);
    const isAlias = symbol && symbol.flags & ts.SymbolFlags.Alias;
    return (isAlias ? checker.getAliasedSymbol(symbol) : symbol)?.valueDeclaration;
  };
  const classesIn = (node: TS.Node): TS.Node[] => {
    if (ts.isClassLike(node)) return [node];
    const found: TS.Node[] = [];
    ts.forEachChild(node, (child) => {
      found.push(...classesIn(child));
    });
    return found;
  };
  const above = (node: TS.ClassLikeDeclaration): TS.ClassLikeDeclaration[] => {
    const clause = node.heritageClauses?.find(
      ({ token }) => token === ts.SyntaxKind.ExtendsKeyword,
    );
    return follow(clause?.types[0]?.expression);
  };
  const follow = (node: TS.Node | undefined): TS.ClassLikeDeclaration[] => {
    if (!node || seen.has(node)) return [];
    seen.add(node);
    if (ts.isClassLike(node)) return [node, ...above(node)];
    if (ts.isVariableDeclaration(node)) return follow(node.initializer);
    if (ts.isAsExpression(node) || ts.isParenthesizedExpression(node))
      return follow(node.expression);
    // The base that a mixin takes as an argument is known only by the call.
    if (ts.isParameter(node)) return calls.flatMap((call) => follow(argumentFor(node, call)));
    if (!ts.isCallExpression(node)) return follow(declarationOf(node));
    calls.push(node);
    const mixin = declarationOf(node.expression);
    return mixin ? classesIn(mixin).flatMap(follow) : [];
  };
  const argumentFor = (node: TS.ParameterDeclaration, call: TS.CallExpression) =>
    checker.getResolvedSignature(call)?.declaration === node.parent
      ? call.arguments[node.parent.parameters.indexOf(node)]
      : undefined;

  return above(start);
}
