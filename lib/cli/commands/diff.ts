import type { Command } from 'commander';
import { breakingChanges } from '../../describe/diff.js';
import { escapeText } from '../../server/log.js';
import { readDocument } from '../documents.js';
import { CliError } from '../errors.js';
import { print } from '../output.js';
import { addHeaderOption, type RemoteOptions } from '../remote.js';

/** Adds `nest-rpc diff`. */
export function addDiff(program: Command): void {
  const command = program
    .command('diff')
    .description('name each change that would break a caller, and fail if there is one')
    .argument('<old>', 'an OpenRPC file, "-" for standard input, or the URL of an endpoint')
    .argument('<new>', 'likewise');
  addHeaderOption(command).action(diff);
}

async function diff(before: string, after: string, options: RemoteOptions): Promise<void> {
  const changes = breakingChanges(
    await readDocument(before, options),
    await readDocument(after, options),
  );
  if (changes.length === 0) return print('No breaking changes.\n');
  print(changes.map((change) => `${escapeText(change, 1000)}\n`).join(''));
  throw new CliError(`${changes.length} breaking ${changes.length === 1 ? 'change' : 'changes'}.`);
}
