import { resolve } from 'node:path';
import type TS from 'typescript';
import { ownSources } from './program.js';

/** How another file gets hold of a class. */
export interface ClassExport {
  /** The absolute path of a source file, or the name of a package. */
  from: string;
  /** The name of the export, and then those inside namespaces. */
  path: string[];
  /** Its constructor is private or protected, so the compiler does not take it for a class. */
  isClosed?: boolean;
}

/** Finds where classes are exported. */
export class ExportFinder {
  readonly #checker: TS.TypeChecker;

  constructor(
    private readonly ts: typeof TS,
    private readonly program: TS.Program,
  ) {
    this.#checker = program.getTypeChecker();
  }

  /** `undefined` for a class that cannot be imported. */
  find(declaration: TS.ClassDeclaration): ClassExport | undefined {
    const file = declaration.getSourceFile();
    // The path of a package's file differs between machines, and may be closed to imports.
    const isInPackage =
      this.program.isSourceFileFromExternalLibrary(file) ||
      (file.isDeclarationFile && !this.program.getRootFileNames().includes(file.fileName));
    const modules: [string, TS.Node][] = isInPackage ? this.#importedPackages() : [];
    if (!file.fileName.includes('/node_modules/')) modules.push([resolve(file.fileName), file]);
    for (const [from, node] of modules) {
      const module = this.#checker.getSymbolAtLocation(node);
      const path = module && this.#pathIn(module, declaration, new Set());
      if (path) return { from, path, isClosed: this.#isClosed(declaration) };
    }
    return undefined;
  }

  #isClosed(declaration: TS.ClassDeclaration): boolean {
    const { ts } = this;
    const { symbol } = this.#checker.getTypeAtLocation(declaration);
    const [first] = this.#checker.getTypeOfSymbol(symbol).getConstructSignatures();
    const flags = first?.declaration ? ts.getCombinedModifierFlags(first.declaration) : 0;
    return (flags & ts.ModifierFlags.NonPublicAccessibilityModifier) !== 0;
  }

  #importedPackages(): [string, TS.Node][] {
    const { ts } = this;
    return ownSources(this.program)
      .filter((file) => !this.program.isSourceFileFromExternalLibrary(file))
      .flatMap((file) => file.statements)
      .filter((node) => ts.isImportDeclaration(node) || ts.isExportDeclaration(node))
      .flatMap(({ moduleSpecifier }) => moduleSpecifier ?? [])
      .filter(ts.isStringLiteral)
      .filter(({ text }) => !text.startsWith('.'))
      .map((specifier) => [specifier.text, specifier]);
  }

  #pathIn(module: TS.Symbol, wanted: TS.Node, seen: Set<TS.Symbol>): string[] | undefined {
    const { ts } = this;
    seen.add(module);
    const members = this.#checker
      .getExportsOfModule(module)
      .filter((symbol) => !symbol.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration))
      .map((symbol) => ({
        name: symbol.name,
        target:
          symbol.flags & ts.SymbolFlags.Alias ? this.#checker.getAliasedSymbol(symbol) : symbol,
      }));
    const direct = members.find(({ target }) => target.valueDeclaration === wanted);
    if (direct) return [direct.name];
    for (const { name, target } of members) {
      if (!(target.flags & ts.SymbolFlags.ValueModule) || seen.has(target)) continue;
      const inner = this.#pathIn(target, wanted, seen);
      if (inner) return [name, ...inner];
    }
    return undefined;
  }
}
