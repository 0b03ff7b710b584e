import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type TS from 'typescript';
import { isFile, readTextFile, shown } from '../app/files.js';
import { CliError } from '../errors.js';
import { print } from '../output.js';
import {
  findTarget,
  generate,
  loadProgram,
  type Target,
  type TargetOptions,
} from '../types/generate.js';
import { watchSource } from '../types/watch.js';
import { HEADER } from '../types/write-types.js';

interface TypesOptions extends TargetOptions {
  check?: boolean;
  watch?: boolean;
}

const EXAMPLES = `
Examples:
  nest-rpc types
  nest-rpc types --check
  nest-rpc types --project billing --watch`;

/** Adds `nest-rpc types`. */
export function addTypes(program: Command): void {
  program
    .command('types')
    .description("write the methods' signatures to a file, for forRoot({ types })")
    .option('-o, --out <file>', 'the file (default: rpc-types.ts in the source root)', parseOut)
    .option('--check', 'write nothing, and fail if the file is out of date')
    .addOption(new Option('-w, --watch', 'write it again after each change').conflicts('check'))
    .option('-p, --project <name>', "a project in a monorepo's nest-cli.json")
    .option('--tsconfig <file>', 'the compiler options, and the files to read')
    .addHelpText('after', EXAMPLES)
    .action(types);
}

function parseOut(file: string): string {
  if (/(?<!\.d)\.[cm]?ts$/.test(file)) return file;
  throw new InvalidArgumentError('It must be a TypeScript file, such as src/rpc-types.ts.');
}

async function types(options: TypesOptions): Promise<void> {
  const target = findTarget(options);
  if (options.watch) await watchSource(target, (program) => update(target, program, false));
  else update(target, loadProgram(target), options.check === true);
}

function update(target: Target, program: TS.Program, isCheck: boolean): void {
  const { out } = target;
  // Git may check the file out with other line ends.
  const old = isFile(out) ? readTextFile(out).replaceAll('\r\n', '\n') : undefined;
  if (old?.trim() && !old.includes(HEADER) && !mayBePlaceholder(out, old)) {
    throw new CliError(
      `${shown(out)} was not written by this command. Remove it, or give --out another file.`,
    );
  }
  const { text, count } = generate(target, program);
  const methods = `${count} ${count === 1 ? 'method' : 'methods'}`;
  // Left untouched, it sets off no rebuild.
  if (text === old) return print(`${shown(out)} is up to date (${methods}).\n`);
  if (isCheck) {
    const state = old === undefined ? 'is missing' : 'is out of date';
    throw new CliError(`${shown(out)} ${state}. Run nest-rpc types, and commit the file.`);
  }
  try {
    mkdirSync(dirname(out), { recursive: true });
    writeFileSync(out, text);
  } catch (error) {
    throw new CliError(`Cannot write ${shown(out)}: ${(error as Error).message}`);
  }
  print(`Wrote ${shown(out)} (${methods}).\n`);
}

function mayBePlaceholder(file: string, text: string): boolean {
  return basename(file) === 'rpc-types.ts' || /^export const types\b/m.test(text);
}
