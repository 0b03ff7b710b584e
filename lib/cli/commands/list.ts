import { Option, type Command } from 'commander';
import type { RpcMethodInfo } from '../../protocol/method.js';
import { covers, nameKey, type RpcSeparator } from '../../server/reading/names.js';
import { addAppOptions, type AppOptions } from '../app/app-options.js';
import { readDocument } from '../documents.js';
import {
  signatureOf,
  summarize,
  summarizeDocument,
  type MethodSummary,
} from '../method-summary.js';
import { print } from '../output.js';
import { addHeaderOption, type RemoteOptions } from '../remote.js';
import { table } from '../table.js';

interface ListOptions extends AppOptions, Pick<RemoteOptions, 'header'> {
  url?: string;
  json?: boolean;
  filter?: string;
  endpoint?: string;
}

const EXAMPLES = `
Examples:
  nest-rpc list
  nest-rpc list --filter 'math/*' --json
  nest-rpc list --module src/worker.module.ts --export WorkerModule`;

/** Adds `nest-rpc list`. */
export function addList(program: Command): void {
  const command = program
    .command('list')
    .alias('method:list')
    .description("list the app's methods, without starting it")
    .option('--json', 'print a JSON array in place of the table')
    .option('-f, --filter <text>', 'only names that contain the text, or match "prefix/*"')
    .option('--endpoint <name>', 'only the methods of this endpoint')
    .addOption(
      new Option('--url <url>', 'ask a running server that has docs').conflicts([
        'module',
        'endpoint',
      ]),
    );
  addAppOptions(addHeaderOption(command)).addHelpText('after', EXAMPLES).action(list);
}

async function list(options: ListOptions): Promise<void> {
  const { url, filter = '' } = options;
  const show = (rows: MethodSummary[], showsEndpoint = false): void =>
    print(options.json ? `${JSON.stringify(rows, null, 2)}\n` : asText(rows, showsEndpoint));
  if (url)
    return show(
      summarizeDocument(await readDocument(url, options, true)).filter((method) =>
        matches(filter, method, '/'),
      ),
    );

  const { chooseEndpoints, loadApp } = await import('../app/load-app.js');
  const all = await loadApp(options);
  const rows = chooseEndpoints(all, options.endpoint).flatMap(({ settings, methods }) => {
    const { transports, separator } = settings;
    const names = transports.flatMap(
      (transport) => transport.toolNames?.(methods, separator) ?? [],
    );
    return methods
      .filter((method) => matches(filter, method, separator))
      .map((method) => ({
        ...summarize(method, settings.name),
        tool: names.find((each) => each.has(method))?.get(method),
      }));
  });
  show(rows, all.length > 1);
}

function matches(
  filter: string,
  method: Pick<RpcMethodInfo, 'name' | 'aliases'>,
  separator: RpcSeparator,
): boolean {
  if (filter.endsWith('*')) {
    // `math*` is no pattern to the server, but it is clear what it asks for.
    const start = nameKey(filter.slice(0, -1), separator);
    const startsSo = (name: string): boolean => nameKey(name, separator).startsWith(start);
    return covers(filter, method, separator) || [method.name, ...method.aliases].some(startsSo);
  }
  const fold = (text: string): string => nameKey(text, separator).toLowerCase();
  return [method.name, ...method.aliases].some((name) => fold(name).includes(fold(filter)));
}

function asText(methods: MethodSummary[], showsEndpoint: boolean): string {
  const count = `${methods.length} ${methods.length === 1 ? 'method' : 'methods'}\n`;
  if (methods.length === 0) return count;
  const rows = methods.map((method) => [
    method.name,
    signatureOf(method),
    method.handler ?? '',
    (showsEndpoint && method.endpoint) || '',
    notesOn(method),
  ]);
  return `${table(['METHOD', 'PARAMS', 'HANDLER', 'ENDPOINT', 'NOTES'], rows)}\n${count}`;
}

function notesOn({ aliases, deprecated, subscription, tool }: MethodSummary): string {
  const notes = aliases.length > 0 ? [`also ${aliases.join(', ')}`] : [];
  if (subscription) notes.unshift('subscription');
  if (tool) notes.push(`tool ${tool}`);
  if (deprecated) notes.push(deprecated === true ? 'deprecated' : `deprecated: ${deprecated}`);
  return notes.join('; ');
}
