import type { Readable, Writable } from 'node:stream';
import { PATH_RULE } from '../server/settings/settings.js';
import { checkOptions, is, type Rule, type Rules } from '../support/check-options.js';

/** One method as a tool, where a name pattern does not say enough. */
export interface McpTool {
  method: string;
  /** Default: the method's, with `_` between its parts. */
  name?: string;
  title?: string;
  /** Hints for the host. Without them it takes a tool to be destructive. */
  annotations?: {
    title?: string;
    readOnlyHint?: boolean;
    destructiveHint?: boolean;
    idempotentHint?: boolean;
    openWorldHint?: boolean;
  };
}

/** What `mcpServer()` and `mcpStdio()` both take. */
export interface McpOptions {
  /** The server's, as hosts show it. */
  name: string;
  version: string;
  /** The only methods that can be listed or called: names, `prefix/*` or `*`, or single tools. */
  tools: readonly (string | McpTool)[];
  /** Tells a model how to use the tools. */
  instructions?: string;
}

/** OAuth's metadata of a protected resource (RFC 9728). It is published as it is given. */
export interface McpProtectedResource {
  /** The public URL of the MCP endpoint, which is also the audience of its tokens. */
  resource: string;
  /** The issuers of those tokens. */
  authorization_servers: readonly string[];
  scopes_supported?: readonly string[];
  [member: string]: unknown;
}

/** Options of `mcpServer()`. */
export interface McpServerOptions extends McpOptions {
  /** On the app's HTTP server, under its global prefix. Default: `/mcp`. */
  path?: string;
  /** The origins of the pages that may call, beside those on localhost. */
  origins?: readonly string[];
  protectedResource?: McpProtectedResource;
}

/** Options of `mcpStdio()`. */
export interface McpStdioOptions extends McpOptions {
  /** What guards and `auth()` see as every call's headers, such as a key from the environment. */
  headers?: Readonly<Record<string, string>>;
  /** Default: `process.stdin`. */
  input?: Readable;
  /** Default: `process.stdout`, which nothing else can then write to. */
  output?: Writable;
  /** Runs when the input has ended and all is answered. Default, on stdin: the process ends. */
  onEnd?: () => void;
}

const URL_RULE: Rule = [
  (value) =>
    typeof value === 'string' && /^https?:\/\/[!#-[\]-~]+$/.test(value) && URL.canParse(value),
  'an http or https URL',
];
const SCOPE_RULE: Rule = [
  (value) => typeof value === 'string' && /^[!#-[\]-~]+$/.test(value),
  'a scope, without spaces or quotes',
];

const SHARED_RULES: Rules<McpOptions> = {
  name: is.text,
  version: is.text,
  tools: is.listOf(is.either(is.text, is.object), 1),
  instructions: is.text,
};

const TOOL_RULES: Rules<McpTool> = {
  method: is.text,
  name: is.text,
  title: is.text,
  annotations: is.object,
};

const SERVER_RULES: Rules<McpServerOptions> = {
  ...SHARED_RULES,
  path: PATH_RULE,
  origins: is.listOf(is.text),
  protectedResource: is.object,
};

const STDIO_RULES: Rules<McpStdioOptions> = {
  ...SHARED_RULES,
  headers: is.recordOf(is.text),
  input: is.having('pause', 'a readable stream'),
  output: is.having('write', 'a writable stream'),
  onEnd: is.function,
};

/** Throws on a wrong or unknown option. */
export function checkServerOptions(options: McpServerOptions): void {
  check('mcpServer()', options, SERVER_RULES);
  if (!options.protectedResource) return;
  const { resource, authorization_servers, scopes_supported } = options.protectedResource;
  checkOptions(
    'mcpServer(), protectedResource',
    { resource, authorization_servers, scopes_supported },
    {
      resource: URL_RULE,
      authorization_servers: is.listOf(URL_RULE, 1),
      scopes_supported: is.listOf(SCOPE_RULE),
    },
    ['resource', 'authorization_servers'],
  );
}

/** Throws on a wrong or unknown option. */
export function checkStdioOptions(options: McpStdioOptions): void {
  check('mcpStdio()', options, STDIO_RULES);
}

function check(where: string, options: McpOptions, rules: Record<string, Rule>): void {
  checkOptions(where, options, rules, ['name', 'version', 'tools']);
  for (const tool of options.tools) {
    if (typeof tool !== 'string') checkOptions(`${where}, tools`, tool, TOOL_RULES, ['method']);
  }
}
