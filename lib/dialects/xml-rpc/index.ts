import type { RpcClientCodec } from '../../client/index.js';
import type { RpcCodec } from '../../index.js';
import { clientCodec } from './client.js';
import { xmlReader } from './read.js';
import { serverCodec } from './server.js';

/** XML-RPC: for a server's `codecs` and for a client's `codec`. It needs the package `saxes`. */
export function xmlRpc(): RpcCodec & RpcClientCodec {
  const read = xmlReader();
  return {
    mediaTypes: ['text/xml', 'application/xml'],
    ...serverCodec(read),
    ...clientCodec(read),
  };
}
