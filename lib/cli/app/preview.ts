import { pathToFileURL } from 'node:url';
import type { Type } from '@nestjs/common';
import type * as NestCore from '@nestjs/core';
import type { Modules } from '../../nest/internals/container.js';
import { CliError } from '../errors.js';
import { note, reserveStdout } from '../output.js';
import type { Compiled } from './compile.js';
import { importExports, isTypeScript, resolveFrom, shown } from './files.js';
import type { RootModule } from './locate.js';
import { withTypesRemedy } from './types-file.js';

/** An app that is loaded, and not built. */
export interface Preview {
  modules: Modules;
  /** Set when it was read from source. */
  compiled: Compiled | undefined;
}

/** Builds the app's module graph. No provider's constructor, factory or hook runs. */
export async function preview(
  rootModule: RootModule,
  timeoutSeconds: number,
  forDocs: boolean,
): Promise<Preview> {
  const { file, exportName } = rootModule;
  reserveStdout();
  // The app's own copy: its modules may not suit the version that is next to this package.
  const corePath = resolveFrom(file, '@nestjs/core');
  if (!corePath)
    throw new CliError(`@nestjs/core is not installed for ${shown(file)}. Run npm install there.`);
  const compiled = isTypeScript(file)
    ? await (await import('./compile.js')).compile(rootModule, forDocs)
    : undefined;
  const runnable = compiled?.outputs.get(file) ?? file;
  const { NestFactory, ModulesContainer } = (await import(
    pathToFileURL(corePath).href
  )) as typeof NestCore;

  return supervise(file, timeoutSeconds, async () => {
    const root = pickExport(await importExports(runnable), exportName, file);
    const options = { preview: true, logger: false, abortOnError: false } as const;
    const app = await NestFactory.createApplicationContext(root, options);
    return { modules: app.get<unknown, Modules>(ModulesContainer), compiled };
  });
}

function pickExport(exports: object, name: string, file: string): Type {
  const exported = new Map<string, unknown>(Object.entries(exports));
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
export async function supervise<T>(
  file: string,
  seconds: number,
  load: () => Promise<T>,
): Promise<T> {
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
  return withTypesRemedy([error.message, ...frames].join('\n'), error.stack);
}
