// Nestia needs its transformer in the compiler. Calling that directly saves patching TypeScript.
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const require = createRequire(import.meta.url);
const ts = require('typescript');
const { transform } = require('@nestia/core/lib/transform');

const program = ts.createProgram([fileURLToPath(new URL('controller.ts', import.meta.url))], {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.CommonJS,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  strict: true,
  skipLibCheck: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
});
const addDiagnostic = ({ messageText }) => {
  throw new Error(`Nestia: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`);
};
const options = { validate: 'validateEquals', stringify: 'assert' };
mkdirSync(new URL('../dist', import.meta.url), { recursive: true });
program.emit(
  undefined,
  (_, text) => writeFileSync(new URL('../dist/nestia.cjs', import.meta.url), text),
  undefined,
  false,
  { before: [transform(program, options, { addDiagnostic })] },
);
