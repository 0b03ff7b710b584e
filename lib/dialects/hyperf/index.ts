import type { RpcClientCodec } from '../../client/index.js';
import type { RpcCodec } from '../../index.js';
import { consumerCodec } from './consumer.js';
import { providerCodec } from './provider.js';

/** Hyperf's JSON-RPC: for a server's `codecs`, alone or beside `jsonRpc()`, and for a client's `codec`. */
export function hyperf(): RpcCodec & RpcClientCodec {
  return { ...providerCodec(), ...consumerCodec() };
}

/** The prefix that Hyperf derives from a service's name: `UserInfoService` gives `user_info`. */
export function hyperfPrefix(service: string): string {
  const name = service.slice(service.lastIndexOf('\\') + 1);
  return name
    .replace(/^(.*)Service/, '$1')
    .replace(/(?<=.)(?=[A-Z])/g, '_')
    .toLowerCase();
}
