import type { RpcMethodOptions } from '../../protocol/method.js';
import type { RpcContext } from '../../server/seams/context.js';
import { RpcController } from '../discovery/decorators.js';
import { checkMethodOptions, type Declaration } from '../discovery/definition.js';
import {
  findProvider,
  listModules,
  type Modules,
  type NestModule,
  type Wrapper,
} from '../internals/container.js';
import type { Handler } from '../internals/enhancers.js';

/** A method that is added at run time. */
export type RpcHandler<Params = never> = (params: Params, ctx: RpcContext) => unknown;

/** The class that enhancers see for a method that was added at run time. */
@RpcController()
export class RuntimeMethods {}

/** Declares a plain function as a method. */
export function declareFunction(
  names: string | readonly string[],
  handler: RpcHandler,
  options: RpcMethodOptions,
  modules: Modules,
): Declaration {
  const list = [names].flat();
  const source = `RpcServer.add(${JSON.stringify(list[0])})`;
  if (
    list.length === 0 ||
    list.some((name) => typeof name !== 'string') ||
    typeof handler !== 'function'
  ) {
    throw new Error(`${source}: it takes a name, or several, and a function.`);
  }
  checkMethodOptions(source, options);
  if (options.endpoints)
    throw new Error(`${source}: choose the endpoint with server.endpoint(name).add().`);

  // Enhancers tell methods apart by the handler's name, as the throttler does, and read its metadata.
  const named: Handler = (params, ctx) => handler(params as never, ctx as RpcContext);
  Object.defineProperty(named, 'name', { value: list[0] });
  for (const key of Reflect.getMetadataKeys(handler))
    Reflect.defineMetadata(key, Reflect.getMetadata(key, handler), named);

  const module = listModules(modules).find((each) =>
    findProvider(each, RuntimeMethods),
  ) as NestModule;
  return {
    source,
    isSubscription: false,
    levels: [list],
    options,
    parameters: [
      { slot: { takes: 'whole', name: 'params', type: undefined, required: false } },
      { isContext: true },
    ],
    writesResponse: false,
    wrapper: findProvider(module, RuntimeMethods) as Wrapper,
    module,
    handlerOf: () => named,
  };
}
