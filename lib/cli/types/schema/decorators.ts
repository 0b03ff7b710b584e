import type TS from 'typescript';
import type { Compiler } from './place.js';

const LIBRARY = /\/node_modules\/(class-validator|class-transformer|@nestjs\/swagger)\//;

/** One use of a decorator of class-validator, class-transformer or Swagger. */
export interface Mark {
  readonly library: string;
  readonly name: string;
  readonly args: readonly TS.Expression[];
}

/** Reads the decorators of declarations, also those inside an app's own decorators. */
export class Marks {
  readonly #known = new Map<TS.Node, Mark[]>();

  constructor(private readonly compiler: Compiler) {}

  /** Those of a class or a property. */
  of(symbol: TS.Symbol | undefined): Mark[] {
    const { ts } = this.compiler;
    return (symbol?.declarations ?? [])
      .flatMap((each) => (ts.canHaveDecorators(each) ? (ts.getDecorators(each) ?? []) : []))
      .flatMap(({ expression }) => this.#resolve(expression, []) ?? this.#within(expression));
  }

  /** The type of an option that a decorator is given, which for a constant is its literal. */
  option({ args }: Mark, name: string): TS.Type | undefined {
    const { ts, checker } = this.compiler;
    const options = args.at(-1);
    const member = options && checker.getTypeAtLocation(options).getProperty(name);
    if (!member) return undefined;
    const declaration = member.valueDeclaration;
    if (declaration && ts.isPropertyAssignment(declaration))
      return checker.getTypeAtLocation(declaration.initializer);
    return checker.getTypeOfSymbol(member);
  }

  /** The value of an option, if it is a constant string, number or boolean. */
  constant(mark: Mark, name: string): string | number | boolean | undefined {
    const { ts, checker } = this.compiler;
    const type = this.option(mark, name);
    if (type?.isStringLiteral() || type?.isNumberLiteral()) return type.value;
    if (type && type.flags & ts.TypeFlags.BooleanLiteral)
      return checker.typeToString(type) === 'true';
    return undefined;
  }

  #within(node: TS.Node): Mark[] {
    const known = this.#known.get(node);
    if (known) return known;
    const { ts } = this.compiler;
    const marks: Mark[] = [];
    this.#known.set(node, marks);
    const visit = (child: TS.Node): void => {
      if (ts.isCallExpression(child))
        marks.push(...(this.#resolve(child.expression, child.arguments) ?? []));
      // Of a compiled package's rule, only its `ValidationOptions` can be seen.
      else if (ts.isTypeReferenceNode(child) && child.getSourceFile().isDeclarationFile)
        marks.push(...(this.#resolve(child.typeName, []) ?? []));
      ts.forEachChild(child, visit);
    };
    visit(node);
    return marks;
  }

  #resolve(callee: TS.Node, args: readonly TS.Expression[]): Mark[] | undefined {
    const { ts, checker } = this.compiler;
    let symbol = checker.getSymbolAtLocation(callee);
    if (symbol && symbol.flags & ts.SymbolFlags.Alias) symbol = checker.getAliasedSymbol(symbol);
    const declaration = symbol?.declarations?.[0];
    if (!symbol || !declaration) return undefined;
    const library = LIBRARY.exec(declaration.getSourceFile().fileName)?.[1];
    if (library) return [{ library, name: symbol.name, args }];
    const isCode = ts.isFunctionDeclaration(declaration) || ts.isVariableDeclaration(declaration);
    return isCode ? (symbol.declarations ?? []).flatMap((each) => this.#within(each)) : [];
  }
}

/** Whether it adds a rule, unlike class-validator's plain functions such as `isEmail`. */
export function isRule({ library, name }: Mark): boolean {
  return library === 'class-validator' && /^([A-Z]|registerDecorator$)/.test(name);
}

/** Whether it is `@ApiProperty` or one of its kind. */
export function isApiProperty({ name }: Mark): boolean {
  return /^Api(Property|PropertyOptional|ResponseProperty)$/.test(name);
}
