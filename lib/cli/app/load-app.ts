import type { Declaration } from '../../nest/discovery/definition.js';
import { KEYS } from '../../nest/discovery/metadata.js';
import type { Modules } from '../../nest/internals/container.js';
import type { RpcMethodInfo } from '../../protocol/method.js';
import type { JsonRpcOptions } from '../../server/settings/options.js';
import { Router } from '../../server/reading/router.js';
import {
  DEFAULT_ENDPOINT,
  resolveSettings,
  type Settings,
} from '../../server/settings/settings.js';
import { CliError, EXIT } from '../errors.js';
import { note, reserveStdout } from '../output.js';
import type { AppOptions } from './app-options.js';
import { isTypeScript } from './files.js';
import { locate } from './locate.js';
import { preview } from './preview.js';
import { loadSwaggerPlugin } from './swagger-plugin.js';

/** One endpoint of an app that is not running. */
export interface LoadedEndpoint {
  settings: Settings;
  /** By name. */
  methods: RpcMethodInfo[];
}

/**
 * Reads an app's endpoints, `default` first, without building a provider. It throws where names
 * or options would stop the boot. From here on, only `print` reaches stdout.
 */
export async function loadApp(options: AppOptions, forDocs = false): Promise<LoadedEndpoint[]> {
  const root = locate(options);
  reserveStdout();
  const { file, swaggerPlugin } = root;
  const plugins =
    forDocs && swaggerPlugin && isTypeScript(file)
      ? await loadSwaggerPlugin(file, swaggerPlugin)
      : [];
  const modules = await preview(root, options.timeout, plugins);
  // It needs Nest, whose absence `preview` reports better than a failed import would.
  const { definitionsOn, explore } = await import('../../nest/discovery/explorer.js');
  const given = await readOptions(modules, root.exportName);
  const declarations = explore(modules);
  if (!given) {
    note(
      'note: JsonRpcModule.forRootAsync hides its options until the app runs. This assumes the default "separator" and "validation", and the "endpoints" that decorators name.',
    );
  }
  const all = resolveSettings(given ?? assumedOptions(declarations));
  return all.map((settings) => {
    const router = new Router(settings.separator);
    for (const { info } of definitionsOn(settings, all, declarations)) router.add({ info });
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

function assumedOptions(declarations: Declaration[]): JsonRpcOptions {
  const names = declarations
    .flatMap(({ options }) => options.endpoints ?? [])
    .filter((name) => name !== DEFAULT_ENDPOINT);
  return { endpoints: Object.fromEntries(names.map((name) => [name, {}])) };
}
