import { watch, type FSWatcher } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import type TS from 'typescript';
import { note } from '../output.js';
import { loadProgram, type Target } from './generate.js';

/** An editor saves in several steps, and git changes many files. */
const SETTLE_MS = 100;
/** A folder has no extension. */
const RELEVANT = /^(?:\.[cm]?tsx?|\.json|)$/;

/** Calls `update` now and after each change to the source, until the process is ended. */
export function watchSource(target: Target, update: (program: TS.Program) => void): Promise<never> {
  const { ts, sourceRoot, tsconfig, out } = target;
  let watchers: FSWatcher[] = [];
  let imported: string[] = [];
  let timer: NodeJS.Timeout | undefined;

  const schedule = (): void => {
    clearTimeout(timer);
    timer = setTimeout(run, SETTLE_MS);
  };

  const watchFolder = (folder: string): FSWatcher[] => {
    const onChange = (_: string, name: string | null): void => {
      if (name === null || (RELEVANT.test(extname(name)) && join(folder, name) !== out)) schedule();
    };
    try {
      return [watch(folder, onChange).on('error', schedule)];
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
      throw error;
    }
  };

  // Folders come and go. The new watchers open first, so that no change falls between.
  const rewatch = (): void => {
    const folders = new Set([...foldersIn(ts, sourceRoot), ...imported]);
    if (tsconfig) folders.add(dirname(tsconfig));
    const old = watchers;
    watchers = [...folders].flatMap(watchFolder);
    for (const watcher of old) watcher.close();
  };

  function run(): void {
    try {
      rewatch();
      const program = loadProgram(target);
      imported = program
        .getSourceFiles()
        .filter(({ fileName }) => !fileName.includes('/node_modules/'))
        .filter((file) => !program.isSourceFileDefaultLibrary(file))
        .map(({ fileName }) => dirname(fileName));
      rewatch();
      update(program);
    } catch (error) {
      note(`error: ${(error as Error).message}`);
    }
  }

  run();
  return new Promise(() => {});
}

function foldersIn(ts: typeof TS, folder: string): string[] {
  const names = ts.sys
    .getDirectories(folder)
    .filter((name) => name !== 'node_modules' && !name.startsWith('.'));
  return [folder, ...names.flatMap((name) => foldersIn(ts, join(folder, name)))];
}
