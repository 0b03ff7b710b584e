import type TS from 'typescript';
import type { RpcSignature } from '../../protocol/types.js';
import { CliError } from '../errors.js';
import { findControllers } from './controllers.js';
import { DecoratorReader } from './decorators.js';
import { ExportFinder, type ClassExport } from './exports.js';
import { referencesIn } from './references.js';
import { placeOf, SignatureReader } from './signatures.js';

/** `RpcTypes` as data: in place of each class, where it is exported. */
export interface SourceTypes {
  definitions: Record<string, object>;
  classes: Record<string, ClassExport>;
  controllers: { name: string; type?: ClassExport; methods: Record<string, RpcSignature> }[];
}

/** Options of `readTypes`. */
export interface ReadOptions {
  /** With it, what cannot be expressed is left out and reported here, and is no error. */
  warn?: (problem: string) => void;
  /** Whether a source file may be imported for its classes. Default: all may. */
  mayImport?: (file: string) => boolean;
}

/** Reads the signatures in a program from `createTypesProgram`. It runs none of the app's code. */
export function readTypes(
  ts: typeof TS,
  program: TS.Program,
  { warn, mayImport = () => true }: ReadOptions = {},
): SourceTypes {
  const decorators = new DecoratorReader(ts, program.getTypeChecker());
  const exports = new ExportFinder(ts, program);
  const find = (declaration: TS.ClassDeclaration): ClassExport | undefined =>
    mayImport(declaration.getSourceFile().fileName) ? exports.find(declaration) : undefined;
  const reader = new SignatureReader(ts, program, decorators, { find });
  const { problems, writer } = reader;

  const found = findControllers(ts, program, decorators);
  const controllers: SourceTypes['controllers'] = [];
  for (const { name, declaration, methods } of found) {
    const type = find(declaration);
    const twin = found.find((other) => other.name === name && other.declaration !== declaration);
    if (!type && twin) {
      problems.push(
        `${placeOf(declaration)}: ${name} cannot be told from the class of that name at ${placeOf(twin.declaration)}. Export it, or rename it.`,
      );
      continue;
    }
    const signatures = methods.map(
      (method) => [method.symbol.name, reader.read(name, method)] as const,
    );
    controllers.push({ name, type, methods: Object.fromEntries(signatures) });
  }

  if (warn) problems.forEach((problem) => warn(problem));
  else if (problems.length > 0)
    throw new CliError(`Some types cannot be written.\n  ${problems.join('\n  ')}`);

  const used = referencesIn(controllers, writer.definitions);
  return {
    definitions: byKey(used.definitions, (key) => writer.definitions[key] as object),
    classes: byKey(
      used.classes,
      (key) => find(writer.classes.get(key) as TS.ClassDeclaration) as ClassExport,
    ),
    controllers,
  };
}

function byKey<T>(keys: Set<string>, valueOf: (key: string) => T): Record<string, T> {
  return Object.fromEntries([...keys].sort().map((key) => [key, valueOf(key)]));
}
