import { basename, dirname, join, resolve } from 'node:path';
import { CliError, EXIT } from '../errors.js';
import { findUp, isFile, readJson, readTextFile, shown } from './files.js';

/** Where an app keeps its files. */
export interface Project {
  root: string;
  /** Relative to `root`. */
  sourceRoot: string;
  /** Relative to `sourceRoot`, without an extension. */
  entryFile: string;
  tsconfig: string | undefined;
  /** SWC compiles it, by itself or in rspack. */
  usesSwc: boolean;
}

interface NestConfig {
  sourceRoot?: unknown;
  entryFile?: unknown;
  compilerOptions?: {
    tsConfigPath?: unknown;
    builder?: { type?: unknown; options?: { configPath?: unknown } };
  };
  projects?: Record<string, NestConfig>;
}

const CONFIG_NAMES = ['nest-cli.json', '.nest-cli.json'];
const SWC_SCRIPT = /"(?:build|start|dev)[^"]*"\s*:\s*"[^"]*\b(?:swc|rspack)\b/;

/** The project around a folder, as its `nest-cli.json` describes it, or else with Nest's defaults. */
export function findProject(folder: string, name?: string): Project {
  const file = findUp(folder, ...CONFIG_NAMES, 'package.json');
  const root = file ? dirname(file) : folder;
  const top: NestConfig = file && CONFIG_NAMES.includes(basename(file)) ? readJson(file) : {};
  const projects = top.projects ?? {};
  if (name !== undefined && !Object.hasOwn(projects, name)) {
    const names = Object.keys(projects).join(', ') || 'none';
    const where = shown(join(root, 'nest-cli.json'));
    throw new CliError(`There is no project "${name}" in ${where}. It has: ${names}.`, EXIT.usage);
  }
  const configs = [name === undefined ? undefined : projects[name], top];
  const setting = (read: (config: NestConfig) => unknown): string | undefined =>
    configs.map((config) => config && read(config)).find((value) => typeof value === 'string');
  const tsconfig = setting(
    ({ compilerOptions: options }) =>
      options?.tsConfigPath ?? options?.builder?.options?.configPath,
  );
  const builder = setting(
    ({ compilerOptions: options }) => options?.builder?.type ?? options?.builder,
  );
  return {
    root,
    sourceRoot: setting((config) => config.sourceRoot) ?? 'src',
    entryFile: setting((config) => config.entryFile) ?? 'main',
    tsconfig: tsconfig && resolve(root, tsconfig),
    usesSwc: builder === 'swc' || builder === 'rspack' || hasSwcBuild(root),
  };
}

/** Whether a script or a configuration file builds with SWC, past `nest-cli.json`. */
function hasSwcBuild(root: string): boolean {
  if (isFile(join(root, '.swcrc'))) return true;
  const manifest = join(root, 'package.json');
  return isFile(manifest) && SWC_SCRIPT.test(readTextFile(manifest));
}
