import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import type TS from 'typescript';
import { findUp, resolveFrom, shown } from '../app/files.js';
import { findProject } from '../app/project.js';
import { CliError } from '../errors.js';
import { failOn, loadCompiler, readConfig } from './compiler.js';
import { createTypesProgram, isTestFile, ownSources } from './program.js';
import { readTypes } from './read-types.js';
import { writeTypes } from './write-types.js';

/** Where `nest-rpc types` reads and writes. The paths are absolute. */
export interface Target {
  ts: typeof TS;
  sourceRoot: string;
  tsconfig: string | undefined;
  out: string;
}

/** The flags that choose a `Target`. */
export interface TargetOptions {
  out?: string;
  project?: string;
  tsconfig?: string;
}

const EXTENSIONS = ['.ts', '.mts', '.cts', '.tsx'];

/** Finds the project around the current folder. */
export function findTarget(options: TargetOptions): Target {
  const project = findProject(process.cwd(), options.project);
  const folder = resolve(project.root, project.sourceRoot);
  if (!existsSync(folder)) {
    throw new CliError(
      `There is no folder ${shown(folder)}. Run this in a Nest project, or set "sourceRoot" in nest-cli.json.`,
    );
  }
  const sourceRoot = realpathSync(folder);
  const out = resolve(options.out ?? join(sourceRoot, 'rpc-types.ts'));
  const inside = join(sourceRoot, 'index.ts');
  const ts = loadCompiler(inside);
  // Without it no decorator would be recognized, and the file would be empty.
  if (!resolveFrom(inside, 'nestjs-jsonrpc-kit')) {
    throw new CliError(
      `nestjs-jsonrpc-kit is not installed for ${shown(folder)}. Run npm install there.`,
    );
  }
  const tsconfig =
    options.tsconfig ??
    project.tsconfig ??
    findUp(sourceRoot, 'tsconfig.build.json', 'tsconfig.app.json', 'tsconfig.json');
  return { ts, sourceRoot, tsconfig: tsconfig && resolve(tsconfig), out };
}

/** The files of the source root that the tsconfig includes, with all that they import. */
export function loadProgram({ ts, sourceRoot, tsconfig, out }: Target): TS.Program {
  const config = tsconfig === undefined ? undefined : readConfig(ts, tsconfig);
  const listed = config?.fileNames ?? [];
  let files = listed.filter((file) => resolve(file).startsWith(sourceRoot + sep));
  if (files.length === 0) files = ts.sys.readDirectory(sourceRoot, EXTENSIONS, [], ['**/*']);
  const globals = listed.filter((file) => /\.d\.[cm]?ts$/.test(file));
  const roots = [...new Set([...files, ...globals])].filter((file) => !isTestFile(file));
  return createTypesProgram(ts, roots, config?.options ?? {}, out);
}

/** The text of the file of types, and the number of its methods. */
export function generate(target: Target, program: TS.Program): { text: string; count: number } {
  const { ts, sourceRoot, out } = target;
  failOn(
    ts,
    ownSources(program).flatMap((file) => program.getSyntacticDiagnostics(file)),
  );
  // Importing the main.ts of another program would start that program.
  const mayImport = (file: string): boolean =>
    !/^main\.[cm]?ts$/.test(basename(file)) || resolve(dirname(file)) === sourceRoot;
  const types = readTypes(ts, program, { mayImport });
  return {
    text: writeTypes(types, out, program.getCompilerOptions()),
    count: types.controllers.flatMap(({ methods }) => Object.keys(methods)).length,
  };
}
