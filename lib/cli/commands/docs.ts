import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Option, type Command } from 'commander';
import { toHtml, toMarkdown } from '../../describe/formats/manual.js';
import { toOpenApi } from '../../describe/formats/openapi.js';
import { toTypeScript } from '../../describe/formats/typescript.js';
import type { Docs, DocsOptions, OpenRpcDocument } from '../../describe/index.js';
import { toPublished } from '../../describe/published.js';
import { stringifyJson } from '../../protocol/json/stringify-json.js';
import { addAppOptions, type AppOptions } from '../app/app-options.js';
import { readDocument } from '../documents.js';
import { CliError, EXIT } from '../errors.js';
import { escapeControls, escapeControlsInHtml, escapeControlsInMarkdown } from '../escape.js';
import { print } from '../output.js';
import { addHeaderOption, type RemoteOptions } from '../remote.js';

const FORMATS = ['openrpc', 'openapi', 'markdown', 'html', 'ts'] as const;

interface Options extends AppOptions, Pick<RemoteOptions, 'header'> {
  format: (typeof FORMATS)[number];
  out?: string;
  url?: string;
  endpoint: string;
  path?: string;
}

interface Source {
  document: OpenRpcDocument;
  path: string;
  transform?: DocsOptions['transform'];
}

/** Adds `nest-rpc docs`. */
export function addDocs(program: Command): void {
  const command = program
    .command('docs')
    .description("write the API's description, from the app's module, a server or an OpenRPC file")
    .argument('[file]', 'an OpenRPC file to read in place of the app')
    .addOption(new Option('--format <format>').choices(FORMATS).default('openrpc'))
    .option('-o, --out <file>', 'write there, not to standard output')
    .addOption(new Option('--url <url>', 'ask a running server').conflicts('module'))
    .option('--endpoint <name>', "the app's endpoint", 'default')
    .option('--path <path>', "for OpenAPI: the endpoint's path, with any global prefix");
  addAppOptions(addHeaderOption(command)).action(write);
}

async function write(file: string | undefined, options: Options): Promise<void> {
  const { url, format, out } = options;
  if (file && (url ?? options.module))
    throw new CliError('Give a file, --url or --module, not two of them.', EXIT.usage);
  const given = url ?? file;
  const { document, path, transform }: Source = given
    ? {
        document: await readDocument(given, options, url !== undefined),
        path: url ? new URL(url).pathname.replace(/\/openrpc\.json$/, '') : '/rpc',
      }
    : await fromApp(options);
  const json = (value: unknown): string => `${stringifyJson(value, 'number', 2)}\n`;
  const openapi = (): string => {
    const made = toOpenApi(document, options.path ?? path);
    return json(transform?.(made, 'openapi') ?? made);
  };
  const writers = {
    openrpc: () => escapeControls(json(toPublished(document))),
    openapi: () => escapeControls(openapi()),
    markdown: () => escapeControlsInMarkdown(toMarkdown(document)),
    html: () => escapeControlsInHtml(toHtml(document)),
    ts: () => escapeControls(toTypeScript(document)),
  };
  const text = writers[format]();
  if (!out) return print(text);
  mkdirSync(dirname(out), { recursive: true });
  writeFileSync(out, text);
}

async function fromApp(options: Options): Promise<Source> {
  const { chooseEndpoints, loadApp } = await import('../app/load-app.js');
  const [{ settings, methods }] = chooseEndpoints(await loadApp(options, true), options.endpoint);
  // It needs class-validator, so it comes after the app, whose loading reports what is missing.
  const { toOpenRpc } = await import('../../describe/openrpc.js');
  const own = (settings.docs as Docs | undefined)?.options ?? {
    title: 'JSON-RPC API',
    version: '0.0.0',
  };
  return {
    document: toOpenRpc(methods, settings, own),
    path: settings.path || '/rpc',
    transform: own.transform,
  };
}
