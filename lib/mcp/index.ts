export { mcpContent, type McpContent, type McpContentBlock } from './content.js';
export { mcpServer } from './http.js';
export type {
  McpOptions,
  McpProtectedResource,
  McpServerOptions,
  McpStdioOptions,
  McpTool,
} from './options.js';
export { mcpStdio } from './stdio.js';
