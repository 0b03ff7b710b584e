import { Logger } from '@nestjs/common';
import type { Endpoint } from '../server/endpoint.js';

const MAX_NAMED = 10;

/** Says where each endpoint is, as Nest does for a route, and what a newcomer may have missed. */
export function logEndpoints(endpoints: readonly Endpoint[]): void {
  const logger = new Logger('JsonRpc');
  for (const endpoint of endpoints) {
    const path = endpoint.appServer?.path;
    const methods = endpoint.methods();
    const place = path ? `{${path}, POST}` : `the endpoint "${endpoint.name}"`;
    const hint = methods.length === 0 ? `. Is each @RpcController in a module's "providers"?` : '';
    logger.log(
      `Mapped ${place} with ${methods.length} method${methods.length === 1 ? '' : 's'}${hint}`,
    );

    const unchecked = methods
      .filter(({ openParams }) => openParams?.type === Object && !openParams.schema)
      .map(({ source }) => source);
    if (unchecked.length === 0) continue;
    const named =
      unchecked.slice(0, MAX_NAMED).join(', ') + (unchecked.length > MAX_NAMED ? ', ...' : '');
    logger.log(
      `${named}: an interface or a union is not known at run time, so the parameter gets the whole params, unchecked. ` +
        'To check them, use a DTO class, a schema or @RpcParam().',
    );
  }
}
