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
  /** The options of the plugin of @nestjs/swagger, if the build runs it. */
  swaggerPlugin: object | undefined;
}

interface NestConfig {
  sourceRoot?: unknown;
  entryFile?: unknown;
  compilerOptions?: {
    tsConfigPath?: unknown;
    plugins?: unknown;
    builder?: { type?: unknown; options?: { configPath?: unknown } };
  };
  projects?: Record<string, NestConfig>;
}

const CONFIG_NAMES = ['nest-cli.json', '.nest-cli.json'];
const SWAGGER_PLUGIN = /^@nestjs\/swagger(?:\/plugin)?$/;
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
    swaggerPlugin: swaggerOptionsIn(
      configs.map((config) => config?.compilerOptions?.plugins).find(Array.isArray) ?? [],
    ),
  };
}

function swaggerOptionsIn(plugins: unknown[]): object | undefined {
  for (const plugin of plugins) {
    const { name = plugin, options } = Object(plugin) as { name?: unknown; options?: object };
    if (typeof name === 'string' && SWAGGER_PLUGIN.test(name)) return options ?? {};
  }
  return undefined;
}

/** Whether a script or a configuration file builds with SWC, past `nest-cli.json`. */
function hasSwcBuild(root: string): boolean {
  if (isFile(join(root, '.swcrc'))) return true;
  const manifest = join(root, 'package.json');
  return isFile(manifest) && SWC_SCRIPT.test(readTextFile(manifest));
}
