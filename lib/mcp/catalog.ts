import { toOpenRpc } from '../describe/openrpc.js';
import type { OpenRpcMethod } from '../describe/openrpc-types.js';
import { stringifyJson } from '../protocol/json/stringify-json.js';
import type { RpcMethodInfo } from '../protocol/method.js';
import { isDeclared, strictShapeOf } from '../results/strict-results.js';
import { demandsOf } from '../results/known-keywords.js';
import { logThrown } from '../server/log.js';
import type { RpcEndpoint } from '../server/seams/endpoint.js';
import type { McpOptions } from './options.js';
import { nameTools, type NamedTool } from './tool-names.js';
import { inputOf, objectWith, standalone } from './tool-schemas.js';

/** A tool, ready to be listed and called. */
export interface Tool {
  readonly method: RpcMethodInfo;
  /** Its entry of `tools/list` as JSON, for callers of 2026 and of 2025. */
  readonly modern: string;
  readonly legacy: string;
  /** The one argument that holds the params, if they are no object. */
  readonly wrapper: string | undefined;
  /** Set if its result is declared. */
  readonly shape: ((result: unknown) => unknown) | undefined;
  /** Callers of 2025 take only objects, so they get `{ result }`. */
  readonly wrapsResult: boolean;
}

/** The tools of an endpoint. It follows methods that are added or removed while the app runs. */
export class Catalog {
  #tools: Map<string, Tool>;
  #revision: number;

  /** Throws on a set-up mistake. */
  constructor(
    private readonly where: string,
    private readonly options: McpOptions,
    private readonly endpoint: RpcEndpoint,
  ) {
    this.#revision = endpoint.features.revision;
    this.#tools = this.#build();
  }

  /** By their names. */
  get tools(): ReadonlyMap<string, Tool> {
    const { features, logger } = this.endpoint;
    if (this.#revision === features.revision) return this.#tools;
    this.#revision = features.revision;
    try {
      this.#tools = this.#build();
    } catch (thrown) {
      logThrown(logger, 'No tool is added until this is mended', thrown);
      const left = [...this.#tools].filter(
        ([, { method }]) => features.find(method.name) === method,
      );
      this.#tools = new Map(left);
    }
    return this.#tools;
  }

  #build(): Map<string, Tool> {
    const { separator } = this.endpoint.features.settings;
    try {
      const named = nameTools(this.options.tools, this.endpoint.methods(), separator);
      const document = toOpenRpc(
        named.map(({ method }) => method),
        { separator, middleware: [] },
        { title: this.options.name, version: this.options.version },
      );
      const toolOf = (tool: NamedTool, index: number): [string, Tool] => [
        tool.name,
        describe(tool, document.methods[index] as OpenRpcMethod, document),
      ];
      return new Map(named.map(toolOf));
    } catch (cause) {
      throw new Error(`${this.where}: ${(cause as Error).message}`, { cause });
    }
  }
}

function describe(
  { method, ...named }: NamedTool,
  described: OpenRpcMethod,
  document: object,
): Tool {
  const { schema: inputSchema, wrapper } = inputOf(method, described, document);
  if (stringifyJson(inputSchema).includes('"x-mcp-header":'))
    throw new Error(`${method.name} has "x-mcp-header", which is not supported. Remove it.`);
  const description = [described.summary, described.description].filter(Boolean).join('\n\n');
  const entry = { ...named, description: description || undefined, inputSchema };

  const { result, strictResults } = method.options;
  const declared = described.result?.schema ?? {};
  const output = standalone(declared, document);
  if (strictResults === false || !isDeclared(result) || demandsOf(output).length === 0) {
    const text = stringifyJson(entry);
    return { method, wrapper, modern: text, legacy: text, shape: undefined, wrapsResult: false };
  }
  const wrapsResult = output.type !== 'object';
  const legacyOutput = wrapsResult ? standalone(objectWith('result', declared), document) : output;
  return {
    method,
    wrapper,
    modern: stringifyJson({ ...entry, outputSchema: output }),
    legacy: stringifyJson({ ...entry, outputSchema: legacyOutput }),
    shape: strictShapeOf(method),
    wrapsResult,
  };
}
