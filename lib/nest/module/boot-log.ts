import { Logger } from '@nestjs/common';
import type { Endpoint } from '../../server/endpoint.js';
import type { Definition } from '../discovery/definition.js';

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
  }
}

/** Warns, once for the app, of parameters that may be bound otherwise than they were meant. */
export function logUnknownTypes(definitions: readonly Definition[]): void {
  const logger = new Logger('JsonRpc');
  const doubtful = new Set<string>();
  const unchecked = new Set<string>();
  for (const { source, parameters, info } of definitions) {
    if (parameters.some(({ isTyped }) => isTyped)) continue;
    const names = parameters.flatMap(({ slot, isInDoubt }) => (isInDoubt && slot ? slot.name : []));
    if (names.length > 0) doubtful.add(`${source}(${names.join(', ')})`);
    else if (info.openParams?.type === Object && !info.openParams.schema) unchecked.add(source);
  }
  if (doubtful.size > 0) {
    logger.warn(
      `${[...doubtful].join(', ')}: the compiler recorded no type for these parameters, as for an alias, a union or an interface. ` +
        'They are not checked, and a sole one gets the whole params. ' +
        "For one value, write @RpcParam('name', { type: String }), or give it a schema; " +
        'for the whole params, use a DTO class or write @RpcParams().',
    );
  }
  if (unchecked.size > 0) {
    const named = [...unchecked].slice(0, MAX_NAMED).join(', ');
    logger.log(
      `${named}${unchecked.size > MAX_NAMED ? ', ...' : ''}: an interface or a union is not known at run time, so the parameter gets the whole params, unchecked. ` +
        'To check them, use a DTO class, a schema or @RpcParam().',
    );
  }
}
