import type { MaybeAsync } from '../support/maybe-async.js';
import type { Route } from './dispatch/call.js';
import { Dispatcher } from './dispatch/dispatcher.js';
import type { Exchange } from './dispatch/exchange.js';
import { Failures, type Translate } from './dispatch/failures.js';
import { heapRoom } from './reading/heap-room.js';
import { hookEmitter, type Emit } from './dispatch/hook-emitter.js';
import type { Format } from './reading/media-type.js';
import { LARGE_MESSAGE } from './reading/parsed-size.js';
import { Reader } from './reading/reader.js';
import { Router } from './reading/router.js';
import type { RpcLogger } from './seams/logger.js';
import type { RpcOrigin } from './seams/message.js';
import type { Settings } from './settings/settings.js';

/** What every way into an endpoint works with. `http/` and `connection/` know no more of it. */
export interface Core {
  readonly settings: Settings;
  readonly logger: RpcLogger;
  readonly router: Router<Route>;
  readonly reader: Reader;
  readonly dispatcher: Dispatcher;
  readonly failures: Failures;
  readonly emit: Emit;
}

/** Puts the parts of an endpoint together. */
export function createCore(settings: Settings, logger: RpcLogger, translate: Translate): Core {
  const router = new Router<Route>(settings.separator);
  const reader = new Reader(settings, router, logger);
  const failures = new Failures(settings, logger, translate);
  const emit = hookEmitter(settings.hooks, logger);
  const dispatcher = new Dispatcher(settings, failures, emit);
  return { settings, logger, router, reader, dispatcher, failures, emit };
}

/** Reads and runs one message. A large one waits until the heap has room for it. */
export function receive(
  { reader, dispatcher, settings }: Core,
  body: Uint8Array | string,
  origin: RpcOrigin,
  format?: Format,
): MaybeAsync<Exchange> {
  const run = (): MaybeAsync<Exchange> => dispatcher.dispatch(reader.read(body, origin, format));
  if (body.length < LARGE_MESSAGE) return run();
  return heapRoom.inTurn(run, settings.limits.timeoutMs);
}
