import type { RpcMethodInfo } from '../protocol/method.js';
import { bareName, covers, nameKey, type RpcSeparator } from '../server/reading/names.js';
import type { RpcTransport } from '../server/seams/transport.js';
import type { McpOptions, McpTool } from './options.js';

/** A method that is a tool. */
export interface NamedTool extends Omit<McpTool, 'method'> {
  name: string;
  method: RpcMethodInfo;
}

// Narrower than the specification: some hosts hide every tool for one name outside it.
const NAME = /^[\w-]{1,64}$/;

/** The tools that the option `tools` names, in the order of their names. Throws on a mistake. */
export function nameTools(
  listed: readonly (string | McpTool)[],
  methods: readonly RpcMethodInfo[],
  separator: RpcSeparator,
): NamedTool[] {
  const chosen = new Map<RpcMethodInfo, McpTool | undefined>();
  for (const entry of listed) {
    const single = typeof entry === 'string' ? undefined : entry;
    const found = methodsFor(single?.method ?? (entry as string), methods, separator);
    // A single tool without a version is the method that its name leads to.
    for (const method of single && !single.method.endsWith('*') ? [newest(found)] : found)
      chosen.set(method, single ?? chosen.get(method));
  }

  const tools = new Map<string, NamedTool>();
  for (const [method, single] of chosen) {
    const name = single?.name ?? defaultName(method, [...chosen.keys()], separator);
    const remedy = `List it as { method: '${method.name}', name: '...' }.`;
    if (!NAME.test(name)) {
      throw new Error(
        `hosts refuse the tool name ${JSON.stringify(name)}: it must be 1 to 64 letters, digits, "_" or "-". ${remedy}`,
      );
    }
    const rival = tools.get(name)?.method.name;
    if (rival)
      throw new Error(`${rival} and ${method.name} are both the tool "${name}". ${remedy}`);
    tools.set(name, { title: single?.title, annotations: single?.annotations, name, method });
  }
  return [...tools.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}

function methodsFor(
  pattern: string,
  methods: readonly RpcMethodInfo[],
  separator: RpcSeparator,
): RpcMethodInfo[] {
  const covered = methods.filter((method) => covers(pattern, method, separator));
  const callable = covered.filter(({ isSubscription }) => !isSubscription);
  // A wildcard passes over subscriptions.
  const isNamed = !pattern.endsWith('*') && callable.length < covered.length;
  if (isNamed) throw new Error(`"${pattern}" is a subscription, which cannot be a tool.`);
  if (callable.length === 0) throw new Error(`"${pattern}" in "tools" matches no method.`);
  return callable;
}

function newest(versions: readonly RpcMethodInfo[]): RpcMethodInfo {
  const versionOf = ({ options }: RpcMethodInfo): number => options.version ?? 0;
  return versions.reduce((best, each) => (versionOf(each) > versionOf(best) ? each : best));
}

/** `math/add` is `math_add`. Beside a newer version, `math/add@1` is `math_add_v1`. */
function defaultName(
  method: RpcMethodInfo,
  all: readonly RpcMethodInfo[],
  separator: RpcSeparator,
): string {
  const bare = bareName(method.name);
  const name = nameKey(bare, separator).replaceAll('/', '_');
  const isNewest = newest(all.filter((other) => bareName(other.name) === bare)) === method;
  return isNewest ? name : `${name}_v${method.options.version ?? 0}`;
}

/** What `nest-rpc list` says beside the methods that are tools. */
export function toolNamer({ tools }: McpOptions): RpcTransport['toolNames'] {
  return (methods, separator) => {
    // A list does not see the methods that are added at run time.
    const known = tools.filter((entry) => {
      const pattern = typeof entry === 'string' ? entry : entry.method;
      return methods.some((method) => covers(pattern, method, separator));
    });
    const named = nameTools(known, methods, separator);
    return new Map(named.map(({ method, name }) => [method, name]));
  };
}
