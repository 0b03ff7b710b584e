import { mkdtempSync, rmSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { CliError } from '../errors.js';
import { shown } from './files.js';

/** Makes a folder that lasts until the process ends, as the app may import from it at any time. */
export function makeScratch(parent: string): string {
  let folder: string;
  try {
    folder = mkdtempSync(join(parent, '.nest-rpc-'));
  } catch (error) {
    throw new CliError(
      `Cannot compile into ${shown(parent)}: ${(error as Error).message}. Give --module a compiled file.`,
    );
  }
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  // Left to itself, a signal ends the process without the event above.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
    process.once(signal, () => process.exit(128 + constants.signals[signal]));
  return folder;
}
