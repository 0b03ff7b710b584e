import { existsSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import typescript from 'typescript';
import ts from 'typescript-eslint';

const root = fileURLToPath(new URL('.', import.meta.url));
const manifest = JSON.parse(readFileSync(path.join(root, 'package.json'), 'utf8'));

const entryPoints = Object.values(manifest.exports)
  .filter((target) => target.import)
  .map((target) => target.import.default.replace('./dist/esm/', ''));

/** The files of lib/support that run in a browser too. */
const portable = ['abort', 'backoff', 'bag', 'deadline'].map((name) => `support/${name}.js`);

/** What each part of lib/ may import besides itself: folders, or single files. */
const mayImport = {
  'index.ts': ['protocol', 'server', 'params', 'nest', 'client', 'support'],
  protocol: [],
  support: [],
  server: ['protocol', 'support'],
  params: ['protocol', 'support'],
  schema: ['protocol', 'params', 'support'],
  results: ['protocol', 'params', 'schema', 'support'],
  nest: ['protocol', 'server', 'params', 'schema', 'results', 'client', 'support'],
  client: ['protocol', ...portable],
  query: ['protocol', 'client'],
  codec: ['protocol', 'client'],
  transports: ['protocol', 'server', 'client', 'support'],
  middleware: ['protocol', 'server', 'support', 'client/seams'],
  describe: ['protocol', 'server', 'params', 'schema', 'support'],
  mcp: ['protocol', 'server', 'params', 'schema', 'results', 'describe', 'transports', 'support'],
  discovery: ['server', 'client', 'support'],
  dialects: [...new Set(['index.js', 'client/index.js', ...entryPoints]), 'support'],
  cli: 'anything',
  testing: 'anything',
};
const runsInBrowser = ['protocol', 'client', 'codec', 'query'];
const nestInternals = 'nest/internals/';
/** Outside `nestInternals` these are injection tokens only, and what they give has an opaque type. */
const opaqueTypes = { ApplicationConfig: 'AppConfig', ModulesContainer: 'Modules' };

const inLib = (file) => path.relative(path.join(root, 'lib'), file).replaceAll(path.sep, '/');

/** Why a file of lib/ may not import a module, if it may not. */
function objection(filename, source) {
  const file = inLib(filename);
  const [part] = file.split('/');
  const allowed = mayImport[part];
  if (portable.includes(file.replace(/ts$/, 'js')))
    return `lib/${file} is shared with the client, which runs in a browser, so it imports nothing.`;
  if (!allowed) return `Say in eslint.config.js what lib/${part} may import.`;
  if (source.startsWith('.')) {
    const target = inLib(path.resolve(path.dirname(filename), source));
    const fits = (place) => target === place || target.startsWith(`${place}/`);
    if (allowed === 'anything' || [part, ...allowed].some(fits)) return undefined;
    return `lib/${part} may not import lib/${target}, only: ${[part, ...allowed].join(', ')}.`;
  }
  if (source.split('/')[0] === manifest.name) return 'Inside lib/, import by relative path.';
  if (part === 'protocol') return 'lib/protocol imports nothing from outside itself.';
  if (runsInBrowser.includes(part) && (isBuiltin(source) || source.startsWith('@nestjs/')))
    return `lib/${part} runs in a browser, so it may not import ${source}.`;
  if (/^@nestjs\/[^/]+\//.test(source) && !file.startsWith(nestInternals))
    return `Deep imports of Nest belong in lib/${nestInternals}.`;
  return undefined;
}

// It reads paths alone, so it also holds for type imports and for files not yet written.
const importDirections = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const check = (node) => {
      const message = typeof node?.value === 'string' && objection(context.filename, node.value);
      if (message) context.report({ node, message });
    };
    return {
      'ImportDeclaration, ImportExpression, TSImportType': (node) => check(node.source),
      'ExportAllDeclaration, ExportNamedDeclaration': (node) => check(node.source),
      TSExternalModuleReference: (node) => check(node.expression),
      'CallExpression[callee.name="require"]': (node) => check(node.arguments[0]),
    };
  },
};

const importsByFile = new Map();

/** The source files that a file imports, for values or for types alone. */
function importsOf(file) {
  if (!importsByFile.has(file)) {
    const targets = typescript
      .preProcessFile(readFileSync(file, 'utf8'))
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .map(({ fileName }) => path.resolve(path.dirname(file), fileName.replace(/js$/, 'ts')));
    importsByFile.set(file, targets.filter(existsSync));
  }
  return importsByFile.get(file);
}

/** The shortest chain of imports that leads from a file back to it, if there is one. */
function cycleThrough(start) {
  const chains = new Map([[start, [start]]]);
  for (const [file, chain] of chains) {
    for (const target of importsOf(file)) {
      if (target === start) return [...chain, start];
      if (!chains.has(target)) chains.set(target, [...chain, target]);
    }
  }
  return undefined;
}

// eslint-plugin-import's rule of this name passes over type imports.
const noCycle = {
  meta: { type: 'problem', schema: [] },
  create: (context) => ({
    Program(node) {
      importsByFile.delete(context.filename);
      const cycle = cycleThrough(context.filename);
      if (cycle) context.report({ node, message: `A cycle: ${cycle.map(inLib).join(' > ')}.` });
    },
  }),
};

const design = { rules: { 'import-directions': importDirections, 'no-cycle': noCycle } };

const unusedVars = ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }];

export default defineConfig(
  globalIgnores(['**/dist/', 'coverage/', '.nest-rpc-*/']),
  js.configs.recommended,
  {
    files: ['**/*.{js,mjs,cjs}'],
    languageOptions: {
      // Scripts run on the Node that lints them.
      globals: Object.fromEntries(
        Object.getOwnPropertyNames(globalThis).map((name) => [name, 'readonly']),
      ),
    },
  },
  {
    files: ['{lib,sample}/**/*.{ts,cts}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: root } },
    plugins: { design },
    rules: {
      '@typescript-eslint/no-unused-vars': unusedVars,
      'design/no-cycle': 'error',
    },
  },
  {
    files: ['lib/**/*.{ts,cts}'],
    rules: { 'design/import-directions': 'error' },
  },
  {
    files: ['lib/**/*.{ts,cts}'],
    ignores: [`lib/${nestInternals}**`],
    rules: {
      '@typescript-eslint/no-restricted-types': [
        'error',
        {
          types: Object.fromEntries(
            Object.entries(opaqueTypes).map(([name, opaque]) => [
              name,
              `Use ${opaque} of lib/${nestInternals}.`,
            ]),
          ),
        },
      ],
    },
  },
  {
    files: ['test/**/*.{ts,cts,mts}'],
    extends: [ts.configs.recommended],
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      // A handler under test often declares params that it never reads.
      '@typescript-eslint/no-unused-vars': ['error', { args: 'none', ignoreRestSiblings: true }],
    },
  },
);
