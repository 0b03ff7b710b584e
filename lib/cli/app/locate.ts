import { realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { CliError } from '../errors.js';
import { note } from '../output.js';
import type { AppOptions } from './app-options.js';
import { findUp, isFile, isTypeScript, readTextFile, resolveFrom, shown } from './files.js';
import { findProject, type Project } from './project.js';

/** Where the root module is. */
export interface RootModule {
  file: string;
  exportName: string;
  /** For a TypeScript file. */
  tsconfig: string | undefined;
  /** The options of the plugin of @nestjs/swagger, if the build runs it. */
  swaggerPlugin: object | undefined;
}

type Found = Pick<RootModule, 'file' | 'exportName'>;

const SOURCE = ['.ts', '.mts', '.cts'];
const COMPILED = ['.js', '.mjs', '.cjs'];

/** Finds the root module, and runs none of the app's code. */
export function locate(options: AppOptions): RootModule {
  const project = findProject(process.cwd(), options.project);
  const found = options.module === undefined ? search(project) : named(options.module);
  const file = realpathSync(found.file);
  if (project.usesSwc && isTypeScript(file)) {
    note(
      'note: SWC builds this app, and this reads its source with tsc. The running app may bind a parameter whose type is an alias or an enum in another way. For what it does, give --module the built module, or use --url.',
    );
  }
  const isInProject = found.file.startsWith(resolve(project.root, project.sourceRoot) + sep);
  const tsconfig =
    options.tsconfig ??
    (isInProject ? project.tsconfig : undefined) ??
    findUp(dirname(file), 'tsconfig.build.json', 'tsconfig.app.json', 'tsconfig.json');
  return {
    file,
    exportName: options.export ?? found.exportName,
    tsconfig: tsconfig && resolve(tsconfig),
    swaggerPlugin: project.swaggerPlugin,
  };
}

function named(path: string): Found {
  const file =
    [resolve(path)].find(isFile) ?? withExtension(resolve(path), [...SOURCE, ...COMPILED]);
  if (!file) throw new CliError(`There is no file ${path}. --module takes the root module's file.`);
  if (/^main\.[cm]?[jt]s$/.test(basename(file))) {
    throw new CliError(
      `Loading ${path} would start the app. Give --module the root module's file, such as app.module.ts.`,
    );
  }
  return { file, exportName: 'AppModule' };
}

// The source comes first, as a build may be stale.
function search({ root, sourceRoot, entryFile }: Project): Found {
  const sources = [...new Set([sourceRoot, join(sourceRoot, 'app'), '.'])];
  const outer = dirname(sourceRoot);
  const builds = [
    ...new Set([
      // In a monorepo, dist itself may hold another app.
      ...(outer === '.' ? ['dist'] : [join('dist', outer), join('dist', outer, sourceRoot)]),
      join('dist', sourceRoot),
      join(sourceRoot, 'dist'),
    ]),
  ];
  const firstIn = (folders: string[], extensions: string[]): Found | undefined =>
    folders.map((folder) => lookIn(resolve(root, folder), entryFile, extensions)).find(Boolean);

  const source = firstIn(sources, SOURCE);
  if (source && resolveFrom(source.file, 'typescript')) return source;
  const built = firstIn([...builds, ...sources], COMPILED);
  if (source && built)
    note(`note: typescript is not installed, so this reads ${shown(built.file)}, as last built.`);
  const found = built ?? source;
  if (found) return found;
  const places = [...sources, ...builds].map((folder) => shown(resolve(root, folder))).join(', ');
  throw new CliError(
    `Found no root module: there is no app.module in ${places}. Run this in a Nest project, or name the file with --module.`,
  );
}

function lookIn(folder: string, entryFile: string, extensions: string[]): Found | undefined {
  const entry = withExtension(join(folder, entryFile), extensions);
  const started = entry && isTypeScript(entry) ? moduleStartedBy(entry) : undefined;
  if (started) return started;
  // `nest generate app billing` writes apps/billing/src/billing.module.ts.
  for (const name of ['app', basename(basename(folder) === 'src' ? dirname(folder) : folder)]) {
    const file = withExtension(join(folder, `${name}.module`), extensions);
    const type = name.replace(/(?:^|[-_])(.)/g, (_, letter: string) => letter.toUpperCase());
    if (file && (name === 'app' || entry)) return { file, exportName: `${type}Module` };
  }
  return undefined;
}

/** Reads, as text, which module the entry file hands to `NestFactory`. */
function moduleStartedBy(entry: string): Found | undefined {
  const text = readTextFile(entry).replace(/^\s*(\/\/.*|\/\*[^]*?\*\/)/gm, '');
  const local = /NestFactory\s*\.create\w*(?:<[^(]*>)?\(\s*(\w+)\s*[,)]/.exec(text)?.[1];
  if (!local) return undefined;
  for (const [, names = '', path = ''] of text.matchAll(
    /import\s*{([^}]*)}\s*from\s*['"](\.[^'"]*)/g,
  )) {
    const [exportName] =
      names
        .split(',')
        .map((name) => name.trim().split(/\s+as\s+/))
        .find((spellings) => spellings.at(-1) === local) ?? [];
    const file = withExtension(resolve(dirname(entry), path.replace(/\.[cm]?[jt]s$/, '')), SOURCE);
    if (exportName && file) return { file, exportName };
  }
  return undefined;
}

function withExtension(stem: string, extensions: string[]): string | undefined {
  return extensions.map((extension) => stem + extension).find(isFile);
}
