import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { RpcError } from '../../protocol/rpc-error.js';
import { readText } from '../../protocol/text.js';
import { CliError } from '../errors.js';

/** Whether there is a file, not a folder, at the path. */
export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Whether the file has to be compiled. */
export function isTypeScript(file: string): boolean {
  return /\.([cm]?ts|tsx)$/.test(file);
}

/** The nearest file with one of the names, in the folder or above it. */
export function findUp(folder: string, ...names: string[]): string | undefined {
  const found = names.map((name) => join(folder, name)).find(isFile);
  return found ?? (dirname(folder) === folder ? undefined : findUp(dirname(folder), ...names));
}

/** The text of a file in UTF-8 or UTF-16. Only names and paths are taken from it. */
export function readTextFile(file: string): string {
  const bytes = readFileSync(file);
  try {
    return readText(bytes);
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    // A code page's accent in a comment or an author's name stops neither Node nor tsc.
    if (!bytes.includes(0)) return new TextDecoder().decode(bytes);
    const { reason } = error.data as { reason: string };
    throw new CliError(`Cannot read ${shown(file)}: ${reason.split(';')[0]}. Save it as UTF-8.`);
  }
}

/** The object in a JSON file. */
export function readJson(file: string): object {
  try {
    return Object(JSON.parse(readTextFile(file))) as object;
  } catch (error) {
    if (error instanceof CliError) throw error;
    throw new CliError(`Cannot read ${shown(file)}: ${(error as Error).message}`);
  }
}

/** The entry of a package as the given file would find it, if it is installed there. */
export function resolveFrom(file: string, name: string): string | undefined {
  try {
    return createRequire(file).resolve(name);
  } catch {
    return undefined;
  }
}

/** Runs a file, and returns its exports. */
export async function importExports(file: string): Promise<Record<string, unknown>> {
  const namespace = (await import(pathToFileURL(file).href)) as { default?: unknown };
  // Node does not see every export of a CommonJS file by name; all are on its default export.
  const inner = typeof namespace.default === 'object' ? namespace.default : undefined;
  return { ...namespace, ...inner };
}

/** A path as a message shows it. */
export function shown(path: string): string {
  return relative(process.cwd(), path) || '.';
}
