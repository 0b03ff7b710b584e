import type { Command } from 'commander';
import { stringifyJson } from '../../protocol/json/stringify-json.js';
import { RpcError } from '../../protocol/rpc-error.js';
import type { RpcProgress } from '../../protocol/streams.js';
import { parseSeconds } from '../app/app-options.js';
import { readParams } from '../call-params.js';
import { note, print, printAndWait, showStatus } from '../output.js';
import { addHeaderOption, withServer, type RemoteOptions } from '../remote.js';
import { WatchedCall } from '../watched-call.js';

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
    .description(
      'call a method on a running server, and print its result as JSON, or follow its events',
    )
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
  const watched = process.stderr.isTTY ? new WatchedCall(showProgress) : undefined;
  await withServer(url, { ...options, fetch: watched?.fetch }, async (client) => {
    try {
      const result = await client
        .call(method, params, watched && { onProgress: showProgress })
        .finally(() => showStatus(''));
      if (!(await watched?.isSubscription(result)))
        return print(`${stringifyJson(result, 'number', 2)}\n`);
    } catch (error) {
      if (!needsConnection(error)) throw error;
    }
    const onGap = (): void => note('note: Subscribed again; events may be missing.');
    for await (const event of client.subscribe(method, params, { onGap })) {
      const hasReader = await printAndWait(`${stringifyJson(event)}\n`);
      if (!hasReader) break;
    }
  });
}

function showProgress({ progress, total, message }: RpcProgress): void {
  const count = total === undefined ? `${progress}` : `${progress}/${total}`;
  showStatus(message === undefined ? count : `${count} ${message}`);
}

function needsConnection(error: unknown): boolean {
  if (!(error instanceof RpcError) || error.code !== -32600) return false;
  return (Object(error.data) as { reason?: unknown }).reason === 'needsConnection';
}
