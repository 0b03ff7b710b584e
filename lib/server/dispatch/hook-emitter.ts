import { isThenable } from '../../support/maybe-async.js';
import { logThrown } from '../log.js';
import type { RpcEndpoint } from '../seams/endpoint.js';
import type { RpcHooks } from '../seams/hooks.js';
import type { RpcLogger } from '../seams/logger.js';

/** Tells one hook. */
export type Emit = RpcEndpoint['emit'];

/** Makes the function that tells the hooks. One that throws or rejects is logged. */
export function hookEmitter(hooks: RpcHooks, logger: RpcLogger): Emit {
  return (name, ...args) => {
    const hook = hooks[name] as ((...args: unknown[]) => unknown) | undefined;
    const report = (thrown: unknown): void => logThrown(logger, `The hook ${name} failed`, thrown);
    try {
      const outcome = hook?.(...args);
      if (isThenable(outcome)) outcome.then(undefined, report);
    } catch (thrown) {
      report(thrown);
    }
  };
}
