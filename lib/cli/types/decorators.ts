import type TS from 'typescript';

/** One use of a library's decorator, directly or through the app's own. */
export interface DecoratorUse {
  /** As its library exports it. */
  name: string;
  /** With those of the app's decorators that lead to it. */
  arguments: readonly TS.Expression[];
}

// Where a tsconfig's `paths` lead to this package's source, it has no declaration files.
const OWN_DECORATORS = /\/nest\/discovery\/decorators\.ts$/;

/** Tells which decorators a declaration has, under whatever names they were imported. */
export class DecoratorReader {
  constructor(
    private readonly ts: typeof TS,
    private readonly checker: TS.TypeChecker,
  ) {}

  /** Whether it has any decorator. */
  isDecorated(node: TS.HasDecorators): boolean {
    return this.ts.getDecorators(node) !== undefined;
  }

  /** The first of its decorators that has one of the names. */
  find(node: TS.HasDecorators, ...names: string[]): DecoratorUse | undefined {
    return (this.ts.getDecorators(node) ?? [])
      .flatMap(({ expression }) => this.#usesIn(expression, new Set()))
      .find(({ name }) => names.includes(name));
  }

  /** Whether one of the decorator's arguments surely sets the option. */
  hasOption(use: DecoratorUse, option: string): boolean {
    return use.arguments.some((argument) => this.#sets(argument, option, new Set()));
  }

  #usesIn(expression: TS.Expression, seen: Set<TS.Node>): DecoratorUse[] {
    const { ts } = this;
    const isCall = ts.isCallExpression(expression);
    const callee = isCall ? expression.expression : expression;
    const given = isCall ? [...expression.arguments] : [];
    const symbol = this.#symbolOf(callee);
    if (!symbol) return [];
    return (symbol.declarations ?? []).flatMap((declaration) => {
      const file = declaration.getSourceFile();
      if (file.isDeclarationFile || OWN_DECORATORS.test(file.fileName))
        return [{ name: symbol.name, arguments: given }];
      if (seen.has(declaration)) return [];
      seen.add(declaration);
      return this.#expressionsIn(declaration)
        .flatMap((inner) => this.#usesIn(inner, seen))
        .map((use) => ({ name: use.name, arguments: [...use.arguments, ...given] }));
    });
  }

  /** What a decorator of the app may stand for: the name that it copies, or the calls in it. */
  #expressionsIn(declaration: TS.Node): TS.Expression[] {
    const { ts } = this;
    const value = ts.isVariableDeclaration(declaration) ? declaration.initializer : undefined;
    if (value && (ts.isIdentifier(value) || ts.isPropertyAccessExpression(value))) return [value];
    const calls: TS.Expression[] = [];
    const visit = (node: TS.Node): void => {
      if (ts.isCallExpression(node)) calls.push(node);
      ts.forEachChild(node, visit);
    };
    visit(declaration);
    return calls;
  }

  #sets(expression: TS.Expression, option: string, seen: Set<TS.Node>): boolean {
    const { ts, checker } = this;
    if (seen.has(expression)) return false;
    seen.add(expression);
    const property = checker.getTypeAtLocation(expression).getProperty(option);
    if (property && !(property.flags & ts.SymbolFlags.Optional))
      return !(checker.getTypeOfSymbol(property).flags & ts.TypeFlags.Undefined);
    // A type such as RpcMethodOptions allows every option, so only the value tells.
    if (ts.isAsExpression(expression)) return this.#sets(expression.expression, option, seen);
    if (ts.isObjectLiteralExpression(expression)) {
      return expression.properties.some(
        (member) => ts.isSpreadAssignment(member) && this.#sets(member.expression, option, seen),
      );
    }
    const declaration = this.#symbolOf(expression)?.valueDeclaration;
    if (!declaration || !ts.isVariableDeclaration(declaration) || !declaration.initializer)
      return false;
    return this.#sets(declaration.initializer, option, seen);
  }

  #symbolOf(node: TS.Node): TS.Symbol | undefined {
    const symbol = this.checker.getSymbolAtLocation(node);
    const isAlias = symbol && symbol.flags & this.ts.SymbolFlags.Alias;
    return isAlias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }
}
