import { randomUUID } from 'node:crypto';

/** One block of a tool's result. `data` and `blob` are base64. */
export type McpContentBlock =
  | { type: 'text'; text: string }
  | { type: 'image' | 'audio'; data: string; mimeType: string }
  | { type: 'resource_link'; uri: string; name: string; mimeType?: string; description?: string }
  | {
      type: 'resource';
      resource: { uri: string; mimeType?: string } & ({ text: string } | { blob: string });
    };

/** What `mcpContent()` returns. Callers other than MCP's get `{ content }`. */
export interface McpContent {
  toJSON(): unknown;
}

// Data, so that it outlasts a serializer's copy; random, so that no stored data can pass for it.
const MARK = randomUUID();

class Content implements McpContent {
  readonly mark = MARK;

  constructor(readonly content: readonly McpContentBlock[]) {}

  toJSON(): unknown {
    return { content: this.content };
  }
}

/**
 * A result that is sent as these content blocks, and not as JSON.
 *
 * @example
 * return mcpContent([{ type: 'image', data: png.toString('base64'), mimeType: 'image/png' }]);
 */
export function mcpContent(blocks: readonly McpContentBlock[]): McpContent {
  if (!Array.isArray(blocks)) throw new TypeError('mcpContent() takes an array of blocks.');
  return new Content(blocks as McpContentBlock[]);
}

/** The blocks of a result that `mcpContent()` made. */
export function blocksOf(result: unknown): readonly McpContentBlock[] | undefined {
  const made = result as Partial<Content> | null | undefined;
  return made?.mark === MARK ? made.content : undefined;
}
