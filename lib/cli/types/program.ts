import { resolve } from 'node:path';
import type TS from 'typescript';

const TEST_FILE = /[.-](?:spec|test)\.[cm]?tsx?$|\/__(?:tests|mocks)__\//;

/**
 * A program for reading types, the same on every machine. The file `blank` counts as empty:
 * what was generated before may be stale, or hold a merge conflict.
 */
export function createTypesProgram(
  ts: typeof TS,
  files: readonly string[],
  own: TS.CompilerOptions,
  blank?: string,
): TS.Program {
  const options: TS.CompilerOptions = {
    target: ts.ScriptTarget.ES2022,
    ...(own.module === undefined &&
      own.moduleResolution === undefined && {
        module: ts.ModuleKind.ESNext,
        moduleResolution: ts.ModuleResolutionKind.Bundler,
      }),
    ...own,
    // Without it the compiler drops `null` and `undefined` from every union.
    strictNullChecks: true,
    experimentalDecorators: true,
    noEmit: true,
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (file) =>
    resolve(file) === blank ? '' : ts.sys.readFile(file)?.replaceAll('\r\n', '\n');
  // The order of a union's members follows the order in which the compiler meets them.
  return ts.createProgram([...files].sort(), options, host);
}

/** Whether the file holds tests, which the app must not import. */
export function isTestFile(file: string): boolean {
  return TEST_FILE.test(file);
}

/** The app's own TypeScript files, less its tests, by path. */
export function ownSources(program: TS.Program): TS.SourceFile[] {
  return program
    .getSourceFiles()
    .filter((file) => !file.isDeclarationFile && /\.[cm]?tsx?$/.test(file.fileName))
    .filter((file) => !file.fileName.includes('/node_modules/') && !isTestFile(file.fileName))
    .sort((one, other) => (one.fileName < other.fileName ? -1 : 1));
}
