// How Nest's router opens the scope of a request.
import { ContextIdFactory, ModuleRef, type ContextId } from '@nestjs/core';
// A whole module: a missing name would be a bare SyntaxError in ESM, and `undefined` in CommonJS.
import * as requestConstants from '@nestjs/core/router/request/request-constants.js';
import { findProvider, instanceOf, isDurable, type NestModule, type Wrapper } from './container.js';
import { requireMembers } from './missing-internal.js';

requireMembers('@nestjs/core/router/request/request-constants', requestConstants, {
  REQUEST_CONTEXT_ID: 'symbol',
});
const { REQUEST_CONTEXT_ID } = requestConstants;

/** The `ModuleRef` that a module's own providers are given. */
export function moduleRefOf(module: NestModule): ModuleRef {
  return instanceOf(findProvider(module, ModuleRef) as Wrapper) as ModuleRef;
}

/** Opens a scope for a provider, in which this object is the `REQUEST`. */
export function openRequestScope(
  request: Record<string, unknown>,
  wrapper: Wrapper,
  moduleRef: ModuleRef,
): ContextId {
  const contextId = ContextIdFactory.getByRequest(request, []);
  Object.defineProperty(request, REQUEST_CONTEXT_ID, { value: contextId });
  const injected = isDurable(wrapper)
    ? contextId.payload
    : Object.assign(request, contextId.payload);
  moduleRef.registerRequestByContextId(injected, contextId);
  return contextId;
}

/** Whether this is the key under which a request holds its scope. */
export function isScopeKey(key: PropertyKey): boolean {
  return key === REQUEST_CONTEXT_ID;
}
