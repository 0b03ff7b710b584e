import type { OpenRpcDocument } from '../describe/openrpc-types.js';
import { readOpenRpc } from '../describe/read-openrpc.js';
import { RpcError } from '../protocol/rpc-error.js';
import { bundle } from './bundle.js';
import { readJsonFile } from './input.js';
import { withServer, type RemoteOptions } from './remote.js';

/** The OpenRPC document of a running server, by `rpc.discover`, or of a file. */
export async function readDocument(
  source: string,
  options: RemoteOptions,
  isUrl = /^https?:/i.test(source),
): Promise<OpenRpcDocument> {
  if (!isUrl) {
    const document = await readJsonFile(source);
    // Standard input has no folder, and the current one may hold the files of another version.
    if (source !== '-') await bundle(document, source);
    return readOpenRpc(document, source);
  }
  const explain = (error: unknown): never => {
    const isMissing = error instanceof RpcError && error.code === -32601;
    throw isMissing
      ? new Error('The server has no rpc.discover. Give its endpoint the option "docs".')
      : error;
  };
  const url = source.replace(/\/openrpc\.json$/, '');
  return readOpenRpc(
    await withServer(url, options, (client) => client.call('rpc.discover').catch(explain)),
    source,
  );
}
