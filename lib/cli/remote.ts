import { InvalidArgumentError, type Command } from 'commander';
import { NO_HTTP_ADDRESS, readAddress } from '../client/http/address.js';
import { createClient } from '../client/client.js';
import type { RpcClient } from '../client/types.js';
import { stringifyJson } from '../protocol/json/stringify-json.js';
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
  options: RemoteOptions & { fetch?: typeof fetch | undefined },
  run: (client: RpcClient) => Promise<T>,
): Promise<T> {
  const address = readAddress(url);
  if (!address.isHttp || !/^https?:\/\//i.test(url)) {
    // In a malformed address, anything before the last "@" may be a password.
    const shown = url.replace(/^(\w+:\/\/)?.*@/s, '$1***@');
    throw new CliError(`"${shown}" ${NO_HTTP_ADDRESS}`, EXIT.usage);
  }
  if (address.headers)
    throw new CliError('Give credentials with --header, not in the address.', EXIT.usage);
  try {
    return await run(
      createClient({
        url,
        fetch: options.fetch,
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
