import { pathToFileURL } from 'node:url';
import type { Type } from '@nestjs/common';
import type * as NestCore from '@nestjs/core';
import type { Modules } from '../../nest/internals/container.js';
import { CliError } from '../errors.js';
import { note } from '../output.js';
import { isTypeScript, resolveFrom, shown } from './files.js';
import type { RootModule } from './locate.js';
import type { Plugin } from './swagger-plugin.js';

/** Builds the app's module graph. No provider's constructor, factory or hook runs. */
export async function preview(
  { file, exportName, tsconfig }: RootModule,
  timeoutSeconds: number,
  plugins: Plugin[] = [],
): Promise<Modules> {
  // The app's own copy: its modules may not suit the version that is next to this package.
  const corePath = resolveFrom(file, '@nestjs/core');
  if (!corePath)
    throw new CliError(`@nestjs/core is not installed for ${shown(file)}. Run npm install there.`);
  const runnable = isTypeScript(file)
    ? (await import('./compile.js')).compile(file, tsconfig, plugins)
    : file;
  const { NestFactory, ModulesContainer } = (await importFile(corePath)) as typeof NestCore;

  return supervise(file, timeoutSeconds, async () => {
    const root = pickExport(await importFile(runnable), exportName, file);
    const options = { preview: true, logger: false, abortOnError: false } as const;
    const app = await NestFactory.createApplicationContext(root, options);
    return app.get<unknown, Modules>(ModulesContainer);
  });
}

function importFile(file: string): Promise<object> {
  return import(pathToFileURL(file).href) as Promise<object>;
}

function pickExport(namespace: { default?: unknown }, name: string, file: string): Type {
  // Node does not see every export of a CommonJS file by name; all are on its default export.
  const inner = typeof namespace.default === 'object' ? namespace.default : undefined;
  const exported = new Map<string, unknown>(Object.entries({ ...namespace, ...inner }));
  const root = exported.get(name);
  if (typeof root === 'function' ? isClass(root) : isDynamicModule(root)) return root as Type;
  const classes = [...exported].flatMap(([key, value]) => (isClass(value) ? [key] : []));
  const remedy =
    classes.length > 0
      ? `Choose one with --export: ${classes.join(', ')}.`
      : "Give --module the root module's file.";
  throw new CliError(`${shown(file)} exports no module "${name}". ${remedy}`);
}

function isClass(value: unknown): boolean {
  return typeof value === 'function' && value.prototype !== undefined;
}

function isDynamicModule(value: unknown): boolean {
  return value instanceof Promise || isClass((value as { module?: unknown } | null)?.module);
}

/** Runs the app's code, which may log, throw at any time, hang or exit. */
async function supervise<T>(file: string, seconds: number, load: () => Promise<T>): Promise<T> {
  const failed = `Cannot load ${shown(file)}`;
  const onExit = (code: number): void => {
    note(`error: ${failed}: the process was ended while it loaded.`);
    if (code <= 128) process.exitCode = 1;
  };
  let fail!: (error: unknown) => void;
  const failure = new Promise<never>((_, reject) => (fail = reject));
  const timer = setTimeout(() => {
    fail(new CliError(`${failed}: it is still loading after ${seconds} s. See --timeout.`));
  }, seconds * 1000);
  // It stays: what the app's leftovers throw later must not cut the result short.
  process.on('uncaughtException', fail);
  process.once('exit', onExit);
  try {
    return await Promise.race([load(), failure]);
  } catch (error) {
    throw error instanceof CliError ? error : new CliError(`${failed}: ${explain(error)}`);
  } finally {
    clearTimeout(timer);
    process.off('exit', onExit);
  }
}

/** The message, and those lines of the stack that are the app's own. */
function explain(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const frames = (error.stack ?? '')
    .split('\n')
    .filter((line) => /^\s+at .*:\d+/.test(line) && !/node:|node_modules/.test(line))
    .filter((line) => !line.includes(new URL('..', import.meta.url).href));
  return [error.message, ...frames].join('\n');
}
