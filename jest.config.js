import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

const manifest = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));

// Tests import the package by name; each entry point maps to its source.
const entryPoints = Object.entries(manifest.exports)
  .filter(([, target]) => target.import)
  .map(([path, target]) => [
    `^${manifest.name}${path.slice(1)}$`,
    target.import.default.replace('./dist/esm/', '<rootDir>/lib/').replace(/\.js$/, '.ts'),
  ]);

const swc = {
  module: { type: 'commonjs' },
  jsc: {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true },
  },
};

export default {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testPathIgnorePatterns: ['/node_modules/', '/test/services/', '/test/package/'],
  testTimeout: 20_000,
  // Much of a suite's time is waiting, so two cores are worth two workers.
  maxWorkers: Math.min(availableParallelism(), 8),
  testEnvironment: '<rootDir>/test/support/leak-check.js',
  // A worker with a large heap may need more than Jest's half second to end on a busy machine.
  workerGracefulExitTimeout: 10_000,
  moduleFileExtensions: ['js', 'cjs', 'mjs', 'ts', 'cts', 'json', 'node'],
  // Jest's native ESM mode cannot load Fastify, so ESM-only packages are compiled to CommonJS.
  transform: { '\\.[cm]?[jt]s$': ['@swc/jest', swc] },
  transformIgnorePatterns: [
    '/node_modules/(?!.*(@nestjs|@open-rpc/client-js|jose|path-to-regexp|cookie))',
  ],
  moduleNameMapper: {
    ...Object.fromEntries(entryPoints),
    // It exports nothing to `require`.
    '^@open-rpc/client-js$': '<rootDir>/node_modules/@open-rpc/client-js/dist/index.js',
    '^(\\.{1,2}/.*/peer)\\.cjs$': '$1.cts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
};
