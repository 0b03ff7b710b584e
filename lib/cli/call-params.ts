import { CliError, EXIT } from './errors.js';
import { readJson, readJsonFile } from './input.js';

const QUOTING_HINT = ' If your shell drops the quotes, use key=value or @file.';

/** The params that the arguments of `nest-rpc call` spell. */
export async function readParams(args: string[]): Promise<object | undefined> {
  const [first, second] = args;
  if (first === undefined) return undefined;
  const isFile = first === '-' || first.startsWith('@');
  if (!isFile && !/^\s*[[{]/.test(first)) return fromPairs(args);
  if (second !== undefined)
    throw new CliError(`"${second}" follows the params. Quote JSON as one argument.`, EXIT.usage);
  const params = isFile
    ? await readJsonFile(first.replace(/^@/, ''))
    : readJson(first, 'PARAMS', QUOTING_HINT);
  if (typeof params === 'object') return params ?? undefined;
  throw new CliError('The params must be a JSON object or array.', EXIT.usage);
}

function fromPairs(pairs: string[]): object {
  const params = new Map<string, unknown>();
  for (const pair of pairs) {
    const [, key, text = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (!key)
      throw new CliError(
        `"${pair}" is neither JSON, key=value, @file nor "-". For positions, write '[2, 3]'.`,
        EXIT.usage,
      );
    if (params.has(key)) throw new CliError(`The param "${key}" is given twice.`, EXIT.usage);
    // `007` is no JSON, and so stays text.
    const isJson = /^(true|false|null|-?(0|[1-9]\d*)(\.\d+)?)$|^["[{]/.test(text);
    params.set(key, isJson ? readJson(text, `The value of "${key}"`) : text);
  }
  return Object.fromEntries(params);
}
