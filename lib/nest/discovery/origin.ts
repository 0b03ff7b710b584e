// `nest-rpc types` reads the app's source, so it cannot know the methods of installed packages.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { RpcTypes } from '../../protocol/types.js';
import { BUILT_IN } from '../../support/built-in.js';
import { KEYS, type Member, type MethodMetadata } from './metadata.js';

const FRAME = /(?:\(|at )((?:file:|\/|[A-Za-z]:\\).*):\d+:\d+\)?$/m;

/** The stack frame that called a function, as text. */
export function callerOf(callee: (...args: never[]) => unknown): { stack?: unknown } {
  const limit = Error.stackTraceLimit;
  const holder = {};
  Reflect.set(Error, 'stackTraceLimit', 1);
  Error.captureStackTrace(holder, callee);
  Reflect.set(Error, 'stackTraceLimit', limit);
  return holder;
}

/** Whether a method is this library's, or a package's: under node_modules, or linked from a workspace. */
export function isInstalled({ prototype, metadata }: Member, types: RpcTypes): boolean {
  if (Reflect.hasOwnMetadata(BUILT_IN, prototype.constructor)) return true;
  const file = fileOf(metadata);
  if (!file) return false;
  const own = appPackages(types);
  const home = packageOf(dirname(file));
  if (own.includes(home)) return false;
  return /[\\/]node_modules[\\/]/.test(file) || (home !== undefined && own.length > 0);
}

/** The packages in which the controllers of the file of types declare methods. */
function appPackages({ controllers }: RpcTypes): (string | undefined)[] {
  const files = controllers.flatMap(({ type, methods }) => {
    const prototype = type?.().prototype as object | undefined;
    if (!prototype) return [];
    return Object.keys(methods).flatMap(
      (key) =>
        fileOf(Reflect.getOwnMetadata(KEYS.method, prototype, key) as MethodMetadata | undefined) ??
        [],
    );
  });
  return [...new Set(files.map((file) => dirname(file)))].map(packageOf);
}

function fileOf(metadata: MethodMetadata | undefined): string | undefined {
  const place = FRAME.exec(String(metadata?.caller?.stack))?.[1];
  return place?.startsWith('file:') ? fileURLToPath(place) : place;
}

function packageOf(folder: string): string | undefined {
  if (existsSync(join(folder, 'package.json'))) return folder;
  return dirname(folder) === folder ? undefined : packageOf(dirname(folder));
}
