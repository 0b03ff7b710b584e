import { createRequire } from 'node:module';
import type TS from 'typescript';
import { isFile, resolveFrom, shown } from '../app/files.js';
import { withTypesRemedy } from '../app/types-file.js';
import { CliError } from '../errors.js';

const MAX_DIAGNOSTICS = 10;
const NO_INPUTS = 18003;

/** The TypeScript that a file of the app would import. It must have the API of version 5 and 6. */
export function loadCompiler(file: string, alternative?: string): typeof TS {
  const load = (name: string): Partial<typeof TS> | undefined => {
    const path = resolveFrom(file, name);
    return path ? (createRequire(file)(path) as Partial<typeof TS>) : undefined;
  };
  const ts = load('typescript');
  if (ts?.createProgram && parseInt(ts.version ?? '') >= 5) return ts as typeof TS;
  const has = ts?.version ? `version ${ts.version}, whose API is another` : 'none that it can use';
  const or = alternative ? `, or ${alternative}` : '';
  throw new CliError(
    `Reading the source needs TypeScript 5 or 6, and this project has ${has}. Install it (npm install --save-dev typescript@6)${or}.`,
  );
}

/** The options and the files of a tsconfig. */
export function readConfig(ts: typeof TS, tsconfig: string): TS.ParsedCommandLine {
  if (!isFile(tsconfig))
    throw new CliError(`There is no file ${shown(tsconfig)}. Name the right one with --tsconfig.`);
  const parsed = ts.getParsedCommandLineOfConfigFile(tsconfig, undefined, {
    ...ts.sys,
    onUnRecoverableConfigFileDiagnostic: (diagnostic) => failOn(ts, [diagnostic]),
  }) as TS.ParsedCommandLine;
  failOn(
    ts,
    ts.getConfigFileParsingDiagnostics(parsed).filter(({ code }) => code !== NO_INPUTS),
  );
  return parsed;
}

/** Throws the first few of the compiler's messages, if there are any. */
export function failOn(ts: typeof TS, diagnostics: readonly TS.Diagnostic[]): void {
  if (diagnostics.length === 0) return;
  const text = ts.formatDiagnostics(diagnostics.slice(0, MAX_DIAGNOSTICS), {
    getCanonicalFileName: (name) => name,
    getCurrentDirectory: () => process.cwd(),
    getNewLine: () => '\n',
  });
  throw new CliError(withTypesRemedy(`The app does not compile.\n${text.trimEnd()}`));
}
