import type { HttpRoute } from '../server/http/http-routes.js';
import { PATH_RULE, tidyPath } from '../server/settings/settings.js';
import type { McpProtectedResource } from './options.js';

/** The route of the metadata, at the place that RFC 9728 derives from the resource's URL. */
export function metadataRoute(metadata: McpProtectedResource): HttpRoute {
  const path = pathOf(metadata);
  const [isPlain, wanted] = PATH_RULE;
  if (!isPlain(path)) throw new Error(`mcpServer(): the path of "resource" must be ${wanted}.`);
  const body = JSON.stringify(metadata);
  return {
    path,
    isAtRoot: true,
    answer({ raw: { method } }) {
      const headers: Record<string, string> = { 'access-control-allow-origin': '*' };
      if (method === 'GET' || method === 'HEAD') {
        headers['content-type'] = 'application/json; charset=utf-8';
        return { status: 200, headers, body };
      }
      headers.allow = 'GET, HEAD';
      if (method !== 'OPTIONS') return { status: 405, headers, body: undefined };
      headers['access-control-allow-headers'] = '*';
      return { status: 204, headers, body: undefined };
    },
  };
}

/** The `WWW-Authenticate` that sends a client to the metadata. */
export function challengeFor(
  metadata: McpProtectedResource,
  status: 401 | 403,
  hasToken: boolean,
): string {
  const parts = [`resource_metadata="${new URL(pathOf(metadata), metadata.resource).href}"`];
  if (metadata.scopes_supported?.length)
    parts.push(`scope="${metadata.scopes_supported.join(' ')}"`);
  if (status === 403) parts.unshift('error="insufficient_scope"');
  else if (hasToken) parts.unshift('error="invalid_token"');
  return `Bearer ${parts.join(', ')}`;
}

function pathOf({ resource }: McpProtectedResource): string {
  return tidyPath(`/.well-known/oauth-protected-resource/${new URL(resource).pathname}`);
}
