import { InvalidArgumentError, type Command } from 'commander';
import { createClient } from '../client/client.js';
import { RpcTransportError } from '../client/errors.js';
import type { RpcClient } from '../client/types.js';
import { stringifyJson } from '../protocol/stringify-json.js';
import { RpcError } from '../protocol/rpc-error.js';
import type { RpcViolation } from '../protocol/standard-errors.js';
import { escapeText } from '../server/log.js';
import { CliError, EXIT } from './errors.js';

/** The options of every command that talks to a server. */
export interface RemoteOptions {
  header?: Record<string, string>;
  /** In seconds. */
  timeout?: number;
}

/** Adds `--header`. */
export function addHeaderOption(command: Command): Command {
  return command.option(
    '-H, --header <"Name: value">',
    'send a header; may be repeated',
    (text, headers: object = {}) => {
      const [, name, value] =
        /^([\w!#$%&'*+.^`|~-]+):\s*([\t\x20-\x7e\x80-\xff]*)$/.exec(text) ?? [];
      if (!name) throw new InvalidArgumentError('Write it as "Name: value".');
      return { ...headers, [name]: value };
    },
  );
}

/** Runs calls against a server, and turns their failure into a message for the terminal. */
export async function withServer<T>(
  url: string,
  options: RemoteOptions,
  run: (client: RpcClient) => Promise<T>,
): Promise<T> {
  const parsed = /^https?:\/\//i.test(url) && URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed)
    throw new CliError(
      `"${url}" is no HTTP address. Give the endpoint's URL, as in http://127.0.0.1:3000/rpc.`,
      EXIT.usage,
    );
  if (parsed.username)
    throw new CliError('Give credentials with --header, not in the address.', EXIT.usage);
  try {
    return await run(
      createClient({
        url,
        headers: options.header,
        timeoutMs: options.timeout && options.timeout * 1000,
      }),
    );
  } catch (error) {
    // The server's text must not drive the terminal.
    throw new CliError(
      explain(error)
        .map((line) => escapeText(line, 4000))
        .join('\n'),
    );
  }
}

function explain(error: unknown): string[] {
  if (error instanceof RpcTransportError && error.status === 404)
    return [error.message, '  Check the path: under a global prefix it is /<prefix>/rpc.'];
  if (!(error instanceof RpcError)) return [(error as Error).message];
  const { violations } = Object(error.data) as { violations?: unknown };
  const details = Array.isArray(violations)
    ? violations.map((violation) => {
        const { path, rule, message } = Object(violation) as RpcViolation;
        return `${path || 'params'}: ${message} (${rule})`;
      })
    : error.data === undefined
      ? []
      : [stringifyJson(error.data)];
  return [`${error.message} (${error.code})`, ...details.map((line) => `  ${line}`)];
}
