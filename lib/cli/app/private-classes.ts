import type TS from 'typescript';
import type { RpcClass } from '../../protocol/method.js';

// A file hands its private classes over through a global. To export them would change the app,
// which may list all that a file exports as its providers.
const REGISTRY = 'nest-rpc.privateClasses';
const PREFIX = '$private$';

type Registry = Record<string, Record<string, RpcClass> | undefined>;

/** Lines for the end of a file's JavaScript, after which `privateClassOf` finds its classes. */
export function registration(ts: typeof TS, file: TS.SourceFile, output: string): string {
  const names = privateNames(ts, file);
  if (names.length === 0) return '';
  const members = names.map((name) => `${PREFIX}${name}: ${name}`).join(', ');
  const registry = `(globalThis[globalThis.Symbol.for('${REGISTRY}')] ??= {})`;
  return `\n;${registry}[${JSON.stringify(output)}] = { ${members} };\n`;
}

/** A file's text as the reader of types gets it, in which the same classes count as exported. */
export function withExports(ts: typeof TS, file: TS.SourceFile): string {
  const names = privateNames(ts, file).map((name) => `${name} as ${PREFIX}${name}`);
  return names.length === 0 ? file.text : `${file.text}\n;export { ${names.join(', ')} };\n`;
}

/** The class that `withExports` exports under the name, once its compiled file has run. */
export function privateClassOf(output: string, name: string): RpcClass | undefined {
  const registry = Reflect.get(globalThis, Symbol.for(REGISTRY)) as Registry | undefined;
  return name.startsWith(PREFIX) ? registry?.[output]?.[name] : undefined;
}

function privateNames(ts: typeof TS, file: TS.SourceFile): string[] {
  if (!ts.isExternalModule(file)) return [];
  const { Export, Ambient } = ts.ModifierFlags;
  return file.statements
    .filter(ts.isClassDeclaration)
    .filter((node) => !(ts.getCombinedModifierFlags(node) & (Export | Ambient)))
    .flatMap(({ name }) => name?.text ?? []);
}
