import type TS from 'typescript';

const REQUIRE_CALL = /\b(require|import)\("([^"]+)"/g;

/** Replaces the path in every `import`, `export from` and `require` of the emitted JavaScript. */
export function rewriteImports(
  ts: typeof TS,
  rewrite: (specifier: string, from: TS.SourceFile) => string,
): TS.TransformerFactory<TS.SourceFile> {
  const specifierOf = (node: TS.Node): TS.Node | undefined => {
    if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier;
    if (!ts.isCallExpression(node)) return undefined;
    const callee = node.expression;
    const isImport =
      callee.kind === ts.SyntaxKind.ImportKeyword ||
      (ts.isIdentifier(callee) && callee.text === 'require');
    return isImport ? node.arguments[0] : undefined;
  };
  return (context) => (file) => {
    const visit = (node: TS.Node): TS.Node => {
      // The plugin of @nestjs/swagger writes a whole expression as the text of one identifier.
      if (ts.isIdentifier(node) && node.text.includes('("')) {
        const call = (_: string, callee: string, path: string): string =>
          `${callee}(${JSON.stringify(rewrite(path, file))}`;
        return ts.factory.createIdentifier(node.text.replace(REQUIRE_CALL, call));
      }
      const specifier = specifierOf(node);
      return ts.visitEachChild(
        node,
        (child) =>
          child === specifier && ts.isStringLiteralLike(child)
            ? ts.factory.createStringLiteral(rewrite(child.text, file))
            : visit(child),
        context,
      );
    };
    return visit(file) as TS.SourceFile;
  };
}
