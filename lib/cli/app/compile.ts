import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import type TS from 'typescript';
import { failOn, loadCompiler, readConfig } from '../types/compiler.js';
import { findUp, isFile, isTypeScript, readJson } from './files.js';
import type { RootModule } from './locate.js';
import { registration } from './private-classes.js';
import { rewriteImports } from './rewrite-imports.js';
import { makeScratch } from './scratch.js';
import { loadSwaggerPlugin } from './swagger-plugin.js';

/** An app's source, as JavaScript in a scratch folder. */
export interface Compiled {
  ts: typeof TS;
  program: TS.Program;
  /** The source of the root module. */
  entry: string;
  tsconfig: string | undefined;
  /** The compiled file of each source. */
  outputs: ReadonlyMap<string, string>;
}

/**
 * Compiles a file and what it imports with the app's own TypeScript. A loader such as tsx would
 * not do: it records no parameter types. `forDocs` adds what only the documents need.
 */
export async function compile(
  { file: entry, tsconfig, swaggerPlugin }: RootModule,
  forDocs: boolean,
): Promise<Compiled> {
  const ts = loadCompiler(entry, 'give --module a compiled file');
  const manifest = findUp(dirname(entry), 'package.json');
  const isEsm = !!manifest && (readJson(manifest) as { type?: unknown }).type === 'module';
  const options = compilerOptions(ts, tsconfig, isEsm);
  const program = ts.createProgram([entry], options);
  const sources = program
    .getSourceFiles()
    .filter((file) => isTypeScript(file.fileName) && !file.isDeclarationFile)
    .filter((file) => !program.isSourceFileFromExternalLibrary(file));
  failOn(
    ts,
    sources.flatMap((file) => program.getSyntacticDiagnostics(file)),
  );

  // Where dist would be, so that the app finds its packages, and its module format holds.
  const scratch = makeScratch(dirname(manifest ?? entry));
  const paths = new Set(sources.map((file) => resolve(file.fileName)));
  const base = commonFolder([...paths]);
  const outputOf = (source: string): string => join(scratch, relative(base, asJavaScript(source)));

  // Node knows nothing of `paths` and `baseUrl`, and a file that is not compiled stays behind.
  const redirect = rewriteImports(ts, (specifier, { fileName, impliedNodeFormat: format }) => {
    const found = ts.resolveModuleName(
      specifier,
      fileName,
      options,
      ts.sys,
      undefined,
      undefined,
      format,
    ).resolvedModule;
    const local = found && !found.isExternalLibraryImport && resolve(found.resolvedFileName);
    let target: string;
    if (local && paths.has(local)) target = outputOf(local);
    else if (local && isFile(asJavaScript(local))) target = asJavaScript(local);
    else if (specifier.startsWith('.')) target = resolve(dirname(fileName), specifier);
    else return specifier;
    return `./${relative(dirname(outputOf(fileName)), target).replaceAll(sep, '/')}`;
  });
  const before =
    forDocs && swaggerPlugin ? await loadSwaggerPlugin(entry, swaggerPlugin, program) : [];
  for (const source of sources) {
    const output = outputOf(source.fileName);
    mkdirSync(dirname(output), { recursive: true });
    const tail = forDocs ? registration(ts, source, output) : '';
    const write = (_: string, text: string): void => writeFileSync(output, text + tail);
    program.emit(source, write, undefined, false, { before, after: [redirect] });
  }
  const outputs = new Map([...paths].map((path) => [path, outputOf(path)]));
  return { ts, program, entry, tsconfig, outputs };
}

function compilerOptions(
  ts: typeof TS,
  tsconfig: string | undefined,
  isEsm: boolean,
): TS.CompilerOptions {
  const own = tsconfig ? readConfig(ts, tsconfig).options : {};
  const { ModuleKind: Kind } = ts;
  const followsNode = own.module && own.module >= Kind.Node16 && own.module <= Kind.NodeNext;
  return {
    target: ts.ScriptTarget.ES2022,
    ...own,
    // What was meant for a bundler has to run on Node here.
    ...(!followsNode && {
      module: isEsm ? Kind.ESNext : Kind.CommonJS,
      moduleResolution: own.moduleResolution ?? ts.ModuleResolutionKind.Bundler,
      verbatimModuleSyntax: isEsm && own.verbatimModuleSyntax,
    }),
    // An app that SWC builds may not have these in its tsconfig.
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    // One JavaScript file for each source, whatever its type errors.
    noCheck: true,
    types: [],
    noEmit: false,
    noEmitOnError: false,
    emitDeclarationOnly: false,
    declaration: false,
    declarationMap: false,
    sourceMap: false,
    composite: false,
    incremental: false,
    outFile: undefined,
    tsBuildInfoFile: undefined,
  };
}

function asJavaScript(file: string): string {
  return file.replace(/(?:\.d)?\.([cm]?)tsx?$/, '.$1js');
}

function commonFolder(files: string[]): string {
  let folder = dirname(files[0] ?? '');
  const isOutside = (file: string): boolean => relative(folder, file).startsWith(`..${sep}`);
  while (files.some(isOutside)) folder = dirname(folder);
  return folder;
}
