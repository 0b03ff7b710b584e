import type { Declaration } from '../../nest/discovery/definition.js';
import { KEYS } from '../../nest/discovery/metadata.js';
import type { Modules } from '../../nest/internals/container.js';
import type { RpcMethodInfo } from '../../protocol/method.js';
import type { RpcTypes } from '../../protocol/types.js';
import type { JsonRpcOptions } from '../../server/settings/options.js';
import { Router } from '../../server/reading/router.js';
import {
  DEFAULT_ENDPOINT,
  resolveSettings,
  type Settings,
} from '../../server/settings/settings.js';
import { CliError, EXIT } from '../errors.js';
import { note } from '../output.js';
import type { AppOptions } from './app-options.js';
import type { Compiled } from './compile.js';
import { locate } from './locate.js';
import { preview, supervise } from './preview.js';
import { assumedTypes } from './types-file.js';

/** One endpoint of an app that is not running. */
export interface LoadedEndpoint {
  settings: Settings;
  /** By name. */
  methods: RpcMethodInfo[];
}

/**
 * Reads an app's endpoints, `default` first, without building a provider. It throws where names
 * or options would stop the boot. From here on, only `print` reaches stdout. With `forDocs`, the
 * source also gives results, doc comments and what the Swagger plugin adds.
 */
export async function loadApp(options: AppOptions, forDocs = false): Promise<LoadedEndpoint[]> {
  const root = locate(options);
  const { modules, compiled } = await preview(root, options.timeout, forDocs);
  // It needs Nest, whose absence `preview` reports better than a failed import would.
  const { definitionsOn, explore } = await import('../../nest/discovery/explorer.js');
  const { fillIn } = await import('./fill-in.js');
  const given = await readOptions(modules, root.exportName);
  const types = given
    ? given.types
    : await supervise(root.file, options.timeout, () => assumedTypes(root.file, compiled?.outputs));
  if (!given) {
    note(
      'note: JsonRpcModule.forRootAsync hides its options until the app runs. This assumes the default "separator" and "validation", and the "endpoints" that decorators name.',
    );
    if (types) note('note: It also assumes that rpc-types.ts is the option "types".');
  }
  const declarations = explore(modules, types);
  const all = resolveSettings(given ?? assumedOptions(declarations));
  const read =
    forDocs && compiled && !types
      ? await typesInSource(compiled, declarations, options.timeout)
      : undefined;
  return all.map((settings) => {
    const described = read ? fillIn(declarations, read, settings) : declarations;
    const router = new Router(settings.separator);
    for (const { info } of definitionsOn(settings, all, described)) router.add({ info });
    return { settings, methods: router.methods() };
  });
}

/** The endpoint of that name, or all. */
export function chooseEndpoints(
  all: LoadedEndpoint[],
  name: string | undefined,
): [LoadedEndpoint, ...LoadedEndpoint[]] {
  const [first, ...rest] = all.filter(
    ({ settings }) => name === undefined || settings.name === name,
  );
  if (first) return [first, ...rest];
  const names = all.map(({ settings }) => settings.name).join(', ');
  throw new CliError(`There is no endpoint "${name}". The app has: ${names}.`, EXIT.usage);
}

/** The options of `forRoot`, or `undefined` where a factory would make them. */
async function readOptions(
  modules: Modules,
  rootName: string,
): Promise<JsonRpcOptions | undefined> {
  const { findProvider, instanceOf, isFactory, listModules } =
    await import('../../nest/internals/container.js');
  const [provider, second] = listModules(modules).flatMap(
    (module) => findProvider(module, KEYS.options) ?? [],
  );
  if (!provider) {
    throw new CliError(
      `${rootName} does not import JsonRpcModule, so it serves no methods. Add JsonRpcModule.forRoot() to its imports, or name the root module with --module.`,
    );
  }
  if (second)
    throw new CliError('JsonRpcModule is imported twice. Import it once, in the root module.');
  return isFactory(provider) ? undefined : (instanceOf(provider) as JsonRpcOptions);
}

/** Nobody asked for these types, so no fault in reading them fails the command. */
async function typesInSource(
  compiled: Compiled,
  declarations: Declaration[],
  timeoutSeconds: number,
): Promise<RpcTypes | undefined> {
  const { readSourceTypes } = await import('./source-types.js');
  const served = declarations.map(({ source }) => source);
  try {
    return await supervise(compiled.entry, timeoutSeconds, () => readSourceTypes(compiled, served));
  } catch (error) {
    note(
      `note: results and doc comments are not read from the source. ${(error as Error).message}`,
    );
    return undefined;
  }
}

function assumedOptions(declarations: Declaration[]): JsonRpcOptions {
  const names = declarations
    .flatMap(({ options }) => options.endpoints ?? [])
    .filter((name) => name !== DEFAULT_ENDPOINT);
  return { endpoints: Object.fromEntries(names.map((name) => [name, {}])) };
}
