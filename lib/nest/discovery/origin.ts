// `nest-rpc types` reads the app's source, so it cannot know the methods of installed packages.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The stack frame that called a function, as text. */
export function callerOf(callee: (...args: never[]) => unknown): { stack?: unknown } {
  const limit = Error.stackTraceLimit;
  const holder = {};
  Reflect.set(Error, 'stackTraceLimit', 1);
  Error.captureStackTrace(holder, callee);
  Reflect.set(Error, 'stackTraceLimit', limit);
  return holder;
}

/** Whether a frame is in a package's code: under node_modules, or linked there from a workspace. */
export function isInstalled(frame: { stack?: unknown } | undefined): boolean {
  const place = /(?:\(|at )((?:file:|\/|[A-Za-z]:\\).*):\d+:\d+\)?$/m.exec(
    String(frame?.stack),
  )?.[1];
  if (!place) return false;
  const file = place.startsWith('file:') ? fileURLToPath(place) : place;
  return /[\\/]node_modules[\\/]/.test(file) || isOtherPackage(file);
}

function isOtherPackage(file: string): boolean {
  const own = packageOf(dirname(file));
  const roots = [process.cwd(), dirname(process.argv[1] ?? '.')].map(packageOf);
  return own !== undefined && !roots.includes(own);
}

function packageOf(folder: string): string | undefined {
  if (existsSync(join(folder, 'package.json'))) return folder;
  return dirname(folder) === folder ? undefined : packageOf(dirname(folder));
}
