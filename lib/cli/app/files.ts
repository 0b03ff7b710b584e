import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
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

/** The object in a JSON file. */
export function readJson(file: string): object {
  try {
    return Object(JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, ''))) as object;
  } catch (error) {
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

/** A path as a message shows it. */
export function shown(path: string): string {
  return relative(process.cwd(), path) || '.';
}
