import { isAbsolute, resolve } from 'node:path';
import type TS from 'typescript';
import type { RpcClass } from '../../protocol/method.js';
import type { RpcControllerTypes, RpcSignature, RpcTypes } from '../../protocol/types.js';
import { note } from '../output.js';
import { readConfig } from '../types/compiler.js';
import type { ClassExport } from '../types/exports.js';
import { readTypes, type SourceTypes } from '../types/read-types.js';
import { referencesIn } from '../types/references.js';
import type { Compiled } from './compile.js';
import { importExports, resolveFrom } from './files.js';
import { privateClassOf, withExports } from './private-classes.js';

const SUBJECT = /:\d+: (\S+), (parameter|result)\b/;
const STARTS_AN_APP = /\b(?:NestFactory|CommandFactory)\s*\./;

/**
 * Reads the results and doc comments of an app that has no `types`. What it cannot read, it leaves
 * out with a note. `served` are the app's methods, each as `Class.method`.
 */
export async function readSourceTypes(compiled: Compiled, served: string[]): Promise<RpcTypes> {
  const program = typesProgram(compiled);
  const read = readTypes(compiled.ts, program, {
    mayImport: (file) => !STARTS_AN_APP.test(program.getSourceFile(file)?.text ?? ''),
    warn(problem) {
      const [, method, part] = SUBJECT.exec(problem) ?? [];
      const isShown = method === undefined || (part === 'result' && served.includes(method));
      if (isShown) note(`note: left undeclared: ${problem}`);
    },
  });
  const classes: Record<string, () => RpcClass> = {};
  const withClasses = async (where: string, signature: RpcSignature): Promise<RpcSignature> => {
    try {
      for (const key of referencesIn(signature.result, read.definitions).classes) {
        const type = await loadClass(compiled, read.classes[key] as ClassExport);
        classes[key] = () => type;
      }
      return signature;
    } catch (error) {
      note(`note: left undeclared: ${where}, result: ${(error as Error).message}`);
      return { ...signature, result: undefined };
    }
  };

  const controllers: RpcControllerTypes[] = [];
  for (const { name, type, methods } of servedOf(read, served)) {
    const signatures: Record<string, RpcSignature> = {};
    for (const [key, signature] of Object.entries(methods))
      signatures[key] = await withClasses(`${name}.${key}`, signature);
    // Without its class, a controller is found by its name.
    const loaded = type && (await loadClass(compiled, type).catch(() => undefined));
    controllers.push({ name, type: loaded && (() => loaded), methods: signatures });
  }
  return { format: 1, definitions: read.definitions, classes, controllers };
}

function servedOf({ controllers }: SourceTypes, served: string[]): SourceTypes['controllers'] {
  const sources = new Set(served);
  return controllers.filter(({ name, methods }) =>
    Object.keys(methods).some((key) => sources.has(`${name}.${key}`)),
  );
}

/** The compiled program will not do: `strictNullChecks` would change what its decorators record. */
function typesProgram({ ts, program, tsconfig, outputs }: Compiled): TS.Program {
  const config = tsconfig === undefined ? undefined : readConfig(ts, tsconfig);
  const options = {
    ...program.getCompilerOptions(),
    types: config?.options.types,
    strictNullChecks: true,
  };
  const host = ts.createCompilerHost(options);
  const parse = host.getSourceFile.bind(host);
  host.getSourceFile = (name, format) => {
    const parsed = program.getSourceFile(name);
    if (!parsed) return parse(name, format);
    if (!outputs.has(resolve(name))) return parsed;
    return ts.createSourceFile(name, withExports(ts, parsed), format);
  };
  const globals = config?.fileNames.filter((file) => /\.d\.[cm]?ts$/.test(file)) ?? [];
  return ts.createProgram([...program.getRootFileNames(), ...globals], options, host);
}

async function loadClass(
  { entry, outputs }: Compiled,
  { from, path }: ClassExport,
): Promise<RpcClass> {
  const file = isAbsolute(from) ? outputs.get(from) : resolveFrom(entry, from);
  if (file) {
    const exported = await importExports(file);
    const found =
      privateClassOf(file, path.join('.')) ??
      path.reduce<unknown>((holder, name) => Reflect.get(Object(holder) as object, name), exported);
    if (typeof found === 'function') return found as RpcClass;
  }
  throw new Error(`the class ${path.join('.')} cannot be loaded from ${from}.`);
}
