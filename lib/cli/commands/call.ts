import type { Command } from 'commander';
import { stringifyJson } from '../../protocol/json/stringify-json.js';
import { parseSeconds } from '../app/app-options.js';
import { readParams } from '../call-params.js';
import { print } from '../output.js';
import { addHeaderOption, withServer, type RemoteOptions } from '../remote.js';

const EXAMPLES = `
Examples:
  nest-rpc call http://127.0.0.1:3000/rpc math/add a=2 b=3
  nest-rpc call http://127.0.0.1:3000/rpc math/add '[2, 3]'
  nest-rpc call http://127.0.0.1:3000/rpc orders/create @order.json -H "X-API-Key: $KEY"
  cat order.json | nest-rpc call http://127.0.0.1:3000/rpc orders/create -`;

/** Adds `nest-rpc call`. */
export function addCall(program: Command): void {
  const command = program
    .command('call')
    .description('call a method on a running server, and print its result as JSON')
    .argument('<url>', 'the endpoint')
    .argument('<method>')
    .argument('[params...]', 'JSON, key=value pairs, @file, or "-" for standard input')
    .option('--notify', 'send a notification')
    .option('--timeout <seconds>', 'how long to wait for the reply', parseSeconds, 30);
  addHeaderOption(command).addHelpText('after', EXAMPLES).action(call);
}

async function call(
  url: string,
  method: string,
  args: string[],
  options: RemoteOptions & { notify?: boolean },
): Promise<void> {
  const params = await readParams(args);
  if (options.notify) return withServer(url, options, (client) => client.notify(method, params));
  print(
    `${stringifyJson(await withServer(url, options, (client) => client.call(method, params)), 'number', 2)}\n`,
  );
}
