import { Logger } from '@nestjs/common';
import type { RpcMethodInfo } from '../../protocol/method.js';
import { isDeclared, strictShapeOf } from '../../results/strict-results.js';
import type { Route } from '../../server/dispatch/call.js';
import type { Settings } from '../../server/settings/settings.js';

const REMEDY =
  'Give the option "result" a schema, or a class whose properties have rules or @ApiProperty().';

/** A method's `Route.shape`, if `strictResults` holds for it. Throws on a set-up mistake. */
export function shapeFor(info: RpcMethodInfo, settings: Settings): Route['shape'] {
  const { strictResults: own, result } = info.options;
  if (!(own ?? settings.strictResults)) return undefined;
  if (!isDeclared(result)) {
    if (!own) return undefined;
    throw new Error(`${info.source}: "strictResults" needs a declared result. ${REMEDY}`);
  }
  try {
    return strictShapeOf(info);
  } catch (cause) {
    throw new Error(`${info.source}: ${(cause as Error).message}`, { cause });
  }
}

/** Names the methods that an endpoint's `strictResults` cannot hold for. */
export function logLooseResults(methods: readonly RpcMethodInfo[], settings: Settings): void {
  if (!settings.strictResults) return;
  const loose = methods.filter(
    ({ options }) => options.strictResults === undefined && !isDeclared(options.result),
  );
  if (loose.length === 0) return;
  new Logger('JsonRpc').warn(
    `${loose.map(({ name }) => name).join(', ')}: no result is declared, so "strictResults" does not hold, and all that is returned goes out. ` +
      `${REMEDY} Or set "strictResults: false" on the method.`,
  );
}
