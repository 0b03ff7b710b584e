#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { addCall } from './commands/call.js';
import { addDiff } from './commands/diff.js';
import { addDocs } from './commands/docs.js';
import { addList } from './commands/list.js';
import { addTypes } from './commands/types.js';
import { CliError, EXIT } from './errors.js';
import { flush, note, print } from './output.js';

const { version } = JSON.parse(
  readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'),
) as { version: string };

const program = new Command('nest-rpc')
  .description('Work with the JSON-RPC methods of a Nest app.')
  .version(version)
  .configureOutput({ writeOut: print, writeErr: (text) => note(text.replace(/\n$/, '')) })
  .showHelpAfterError('(add --help for usage)')
  .addHelpText('after', '\nExit codes: 0 success, 1 failure, 2 wrong usage.')
  .exitOverride();

addList(program);
addCall(program);
addTypes(program);
addDocs(program);
addDiff(program);

async function run(): Promise<number> {
  try {
    await program.parseAsync();
    return EXIT.ok;
  } catch (error) {
    // Commander has already said what is wrong.
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
    note(`error: ${error instanceof Error ? error.message : String(error)}`);
    return error instanceof CliError ? error.exitCode : EXIT.failure;
  }
}

const exitCode = await run();
await flush();
// The app's files may have left timers or sockets open.
process.exit(exitCode);
